import tracemalloc
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.io.making import npy_bytes, picture, rewritten
from tvcli import io
from tvcli.errors import TvcliError
from tvcli.io.plugins.text.table import Table

VALUES = [1.5, np.nan, -1204.25, 7]
PLAIN = "time,value,note\n0,1.5,café\n1,,b\n2,-1204.25,c\n3,7,d\n"
SPELLINGS = {
    **{code: PLAIN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "cp1252")},
    "cp437": PLAIN.replace("é", "ü").encode("cp437"),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "unended": PLAIN.rstrip().encode(),
    "blank rows": PLAIN.replace("\n1,", "\n\n,,\n1,").encode(),
    "title": f"Run 12, left sensor\n\n{PLAIN}".encode(),
    "settings": f"Rate,1000,Hz\nGain,2,\n{PLAIN}".encode(),
    "units": PLAIN.replace("note\n", "note\ns,mV,-\n").encode(),
    "total": f"{PLAIN}Total,-1195.75,\n".encode(),
    "unlabelled total": f"{PLAIN},-1195.75,\n".encode(),
    "tabs": PLAIN.replace(",", "\t").encode(),
    "semicolons": b"time;value\n0;1,5\n1;\n2;-1.204,25\n3;7\n",
    "declared": b"sep=|\ntime|value\n0|1.5\n1|NA\n2|-1,204.25\n3|7\n",
    "quotes": b'"id","Value "\n"a,\n""b""","1,5"\nc,""\nd,"-1204,25"\ne,7\n',
    "savetxt": b"# time value\n0.0e+00 1.5e+00\n1.0e+00 nan\n2.0e+00 -1.20425e+03\n3 7\n",
    "aligned": b"Time (s)  value  x\n  0    1,5  1\n  1    NaN  1\n  2 -1204,25  1\n  3  7  1 \n",
    "r": b'"value" "x"\n"1" 1.5 0\n"2" NA 0\n"3" -1204.25 0\n"4" 7 0\n',
    "one column": b'value\n1,5\n""\n-1204,25\n7\n',
}


def read(tmp_path, content, column=None):
    (path := tmp_path / "a.csv").write_bytes(content)
    return io.read(path, io.ReadOptions(column=column))


def written(document, values, format="csv"):
    changed = replace(document.pictures[0], pixels=np.array(values))
    io.write(replace(document, pictures=(changed,)), stream := BytesIO(), format)
    return stream.getvalue()


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_a_file_as_people_save_it(tmp_path, content):
    document = read(tmp_path, content, "value")
    assert_array_equal(document.pictures[0].pixels, VALUES)
    assert written(document, VALUES) == content
    halves = np.divide(VALUES, 2)
    again = read(tmp_path, written(document, halves), "value")
    assert_array_equal(again.pictures[0].pixels, halves)


def test_only_the_cells_that_change_are_written_anew(tmp_path):
    document = read(tmp_path, b'Run 1\r\nt;v;n\r\n01; 1,50 ;"a;b"\r\n02;"2";x\r\n03;3,00;\r\n', "2")
    expected = b'Run 1\r\nt;v;n\r\n01; 1,25 ;"a;b"\r\n02;"2,5";x\r\n03;3,00;\r\n'
    assert written(document, [1.25, 2.5, 3]) == expected


def test_another_format_has_another_delimiter(tmp_path):
    document = read(tmp_path, b'name,v\n"a,b",1\nc,2\n')
    assert written(document, [1, 2.5], "tsv") == b"name\tv\na,b\t1\nc\t2.5\n"


def test_the_only_numeric_column_needs_no_name(tmp_path):
    document = read(tmp_path, b"date,level\n2024-01-01,3\n2024-01-02,4\n")
    assert document.pictures[0].pixels.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        (PLAIN.encode(), None, r"`column` one of 1 \('time'\), 2 \('value'\)$"),
        (PLAIN.encode(), "note", "line 2 has 'café' where a number should be"),
        (PLAIN.encode(), "level", r"one of 1 \('time'\), 2 \('value'\)$"),
        (PLAIN.encode("utf-16-le"), "value", "NUL bytes; save it again as UTF-8"),
        (b"v,v\n1,2\n3,4\n", "v", "'v' may mean several columns"),
        (b"t,v\n0,oops\n1,2\n2,3\n3,4\n", "v", "line 2 has 'oops'"),
        (b"v\n1\n2\n3\noops\n4\n", None, "line 5 has 'oops'"),
        (b"t,v\n0,1,5\n1,2,5\n", "v", "line 2 has 3 cells under 2 names"),
        (b"0 1 2\n1 3\n2 4 5\n3 4 5\n", "2", "line 2 has 2 cells instead of 3"),
        (b"t\tv\n0\t1,234\n1\t2,345\n", "v", "decimals or thousands"),
        (b"time,value\n", None, "no column holds plain numbers"),
        (b"t,v\n0,(5)\n1,(6)\n", "v", r"line 2 has .\(5\)."),
        (b"v\n1\n1_000\n2\n", None, "line 3 has .1_000."),
    ],
)
def test_a_doubtful_file_gets_a_message_that_names_the_cause(tmp_path, content, column, message):
    with pytest.raises(TvcliError, match=message):
        read(tmp_path, content, column)


def test_between_text_and_npy():
    assert picture(b"1\n2.5\n-3\n").pixels.tolist() == [1, 2.5, -3]
    assert np.load(BytesIO(rewritten(b"1\n2.5\n", "npy")[0])).tolist() == [1, 2.5]
    assert rewritten(npy_bytes(np.float32([0.1, np.nan])), "csv")[0] == b"0.1\nnan\n"


def test_a_step_shrinks_by_the_weight_over_its_length(cli, tmp_path):
    rows = [f"{k},{10 * (k > 3)}" for k in range(8)]
    (tmp_path / "a.csv").write_text("\n".join(["t,v", *rows]))
    options = "--column", "v", "--weight", 2, "--tol", 1e-8
    assert cli("dual-fas", "a.csv", "-o", "b.csv", *options).status == 0
    times, values = np.loadtxt("b.csv", delimiter=",", skiprows=1).T
    assert times.tolist() == list(range(8))
    assert_allclose(values, [0.5] * 4 + [9.5] * 4, atol=1e-3)


def test_a_header_may_have_numbers_among_its_names(tmp_path):
    for column, values in [("v", [1, 9, 2]), ("2020", [4, 5, 6])]:
        document = read(tmp_path, b"2020,v\n4,1\n5,9\n6,2\n", column)
        assert document.pictures[0].pixels.tolist() == values


def test_a_signal_saved_as_a_row_is_called_that(tmp_path):
    with pytest.raises(TvcliError, match="one row"):
        read(tmp_path, b"1,2,9,4\n")


SIGNAL = [10.52, 11.23, 10.49, 8.04, 26.36, 25.67, 24.19, 25.87]
ROWS = "".join(f"S{k},{x},{x + 1:.2f}\n" for k, x in enumerate(SIGNAL))
NUMBERS = "".join(f"{x},{x + 1:.2f}\n" for x in SIGNAL)
NAN = np.nan
# The text, --column, and the values.
READINGS = {
    "trailing delimiter": ("t;a;b\n0;1.5;9;\n1;2.5;8;\n", "a", [1.5, 2.5]),
    "trailing tabs": ("t\ta\tb\n0\t1\t9\t\t\n1\t2\t8\t\t\n", "b", [9, 8]),
    "trailing after quotes": ('"t";"a"\n"0";"1";\n"1";"2";\n', "a", [1, 2]),
    "trailing in the header": ("t;a;\ns;mV\n0;1\n1;2\n", "a", [1, 2]),
    "trailing under a comment": ("# t,a\n0,1,\n1,2,\n", "a", [1, 2]),
    "bare row names, by place": ("a\tb\nx\t1\t9\ny\t2\t8\n", "2", [1, 2]),
    "millions": ("v\n1,503\n2,000,100\n", None, [1503, 2000100]),
    "thousands by spaces": ("t;v\n0;631\n1;1\u202f503\n", "v", [631, 1503]),
    "exponents are never grouped": ("t;v\n0;1,503e+01\n1;2,250e-01\n", "v", [15.03, 0.225]),
    "spaces group, not commas": ("t;v\n0;1 503,250\n1;2 250,125\n", "v", [1503.25, 2250.125]),
    "all in quotes, and no header": ('"1","5"\n"2","25"\n', "1", [1, 2]),
    "a numbered name under settings": ("Gain,2\n\nChannel 1\n1.5\n2\n", None, [1.5, 2]),
    "a note in the last row": ("note,v\n,1.5\n,2\nmoved,3\n", "v", [1.5, 2, 3]),
    "another column decides": ("t;v\n0,5;1,503\n1;2,250\n", "v", [1.503, 2.25]),
    "a fourth decimal decides": ("t;v\n0;1.5030\n1;2.250\n", "v", [1.503, 2.25]),
    "empty first sample": ("|a\n1|b\n2|a\n", "1", [NAN, 1, 2]),
    "a header in a comment": ("# t,v\n1,5\n2,25\n", "v", [5, 25]),
    "spaces after commas": ("t, v\n1,5\n2,25\n", "v", [5, 25]),
    "only two cells have a second": ("1,5\n2,25\n", "2", [5, 25]),
    "only decimals have a leading zero": ("1,5\n2,001\n", None, [1.5, 2.001]),
    "three after a point": ("v\n1.125\n2\n3.375\n", None, [1.125, 2, 3.375]),
    "decimal commas and labels": ("id v\na 1,5\nb 2,25\n", "v", [1.5, 2.25]),
    "wavelengths by name": (f"sample,340,380\n{ROWS}", "340", SIGNAL),
    "wavelengths in a comment": (f"# 340,380\n{NUMBERS}", "1", SIGNAL),
    "a name like a position": (f",0,1\n{ROWS}", "0", SIGNAL),
    "settings like the data": (f"Rate,100,2\n\nid,a,b\n{ROWS}", "a", SIGNAL),
    "start at rest": (f"0,0\n{NUMBERS}", "1", [0, *SIGNAL]),
    "labels and no header": (ROWS, "2", SIGNAL),
    "leading NaNs": ("nan\nnan\n1\n2\n", None, [NAN, NAN, 1, 2]),
    "leading gaps, named": ('v\nNA\n""\n1\n', "v", [NAN, NAN, 1]),
    "leading gaps, labelled": ("id,v\na,\nb,NaN\nc,1\nd,2\n", "v", [NAN, NAN, 1, 2]),
    "leading gap, first column": ("nan 0\n1.5 1\n2.5 2\n", "1", [NAN, 1.5, 2.5]),
    "trailing NaNs": ("1 2\n" + "nan nan\n" * 300, "2", [2] + [NAN] * 300),
    "errors in the first column": ("v,t\n1,0\n#DIV/0!,1\n#N/A,2\n4,3\n", "v", [1, NAN, NAN, 4]),
    "sodium": ("Na\n1\n2\n", "Na", [1, 2]),
    "no unit": ("v\n-\n1\n2\n", "v", [1, 2]),
    "quoted delimiter": ('t,v,n\n0,1,"ok; seen"\n1,2,"a|b; c"\n', "v", [1, 2]),
    "a quoted number between delimiters": ('t,n,v\n0,";1;",5\n', "v", [5]),
    "semicolon in a note": ("t,v,n\n0,1,ok; seen\n1,2,ok; seen\n", "v", [1, 2]),
    "quoted number before": ('n,v\n"1,1",1\n"2,""2",2\n', "v", [1, 2]),
    "unclosed quote": ('n,v\n"big,1\nb,2\n5" pipe,3\n6" pipe,4\n', "v", [1, 2, 3, 4]),
    "quotes among tabs": ('n v\n"a  b"\t1\n"c" 2\nd 3\n', "v", [1, 2, 3]),
}
# The text, --column, and the cause.
AMBIGUOUS = {
    "thousands": ("t;v\n0;631\n1;1,503\n2;980\n", "v", "line 3 .* decimals or thousands"),
    "thousands by points": ("t\tv\n0\t631\n1\t1.503\n", "v", "decimals or thousands"),
    "thousands in quotes": ('t,v\n0,631\n1,"1,503"\n', "v", "decimals or thousands"),
    "thousands alone": ("v\n631\n1,503\n", None, "decimals or thousands"),
    "three after a comma": ("t;v\n0;1,503\n1;2,250\n", "v", "decimals or thousands"),
    "three after a point": ("Zeit;Umsatz\nt0;1.503\nt1;2.250\n", "Umsatz", "decimals or thousands"),
    "unnamed notes": ("t;a\n0;1;\n1;2;moved\n", "a", "3 cells under 2 names"),
    "bare row names": ("a\tb\nx\t1\t9\ny\t2\t8\n", "a", "3 cells under 2 names"),
    "settings like data": ("Rate,100\n\na,1\nb,2\n", "2", "line 1 starts a block"),
    "no header": ("1,5\n2,25\n", "1", "decimals or set two columns apart"),
    "a title like a header": ("Run 12\n\n4,40\n8,41\n", "1", "decimals or set two columns"),
    "a comment like a header": ("# by me, today\n1,5\n2,25\n", "1", "decimals or set two"),
    "wavelengths": (f"sample,340,380\n{ROWS}", "2", "line 1 has whole numbers above"),
    "wavelengths, titled": (f"Scan\n\n340,380\n{NUMBERS}", "1", "line 3 has whole numbers above"),
    "a position like a name": ("t,1,2\n0,5,7\n1,6,8\n", "2", "may mean several columns"),
    "spoilt first sample": ("v\nabout 3\n1\n2\n", "v", "line 2 is neither names nor numbers"),
    "spoilt first sample, unnamed": ("v\nabout 3\n1\n2\n", None, "line 2 is neither"),
}


@pytest.mark.parametrize(("text", "column", "values"), READINGS.values(), ids=READINGS)
def test_the_right_values_are_read(tmp_path, text, column, values):
    document = read(tmp_path, text.encode(), column)
    assert_array_equal(document.pictures[0].pixels, values)
    assert not document.warnings
    assert written(document, values) == text.encode()
    changed = np.add(values, 1 / 16)
    again = read(tmp_path, written(document, changed), column)
    assert_array_equal(again.pictures[0].pixels, changed)


@pytest.mark.parametrize(("text", "column", "cause"), AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_what_can_be_read_in_two_ways_is_refused(tmp_path, text, column, cause):
    with pytest.raises(TvcliError, match=f"{cause}.*; "):
        read(tmp_path, text.encode(), column)


def test_a_filled_gap_gets_the_cells_that_its_row_lacks(tmp_path):
    document = read(tmp_path, b"t,n,v\r\n0,a,1\r\n1\r\n2,b,3\r\n", "v")
    assert written(document, [1, 2.5, 3]) == b"t,n,v\r\n0,a,1\r\n1,,2.5\r\n2,b,3\r\n"


def test_a_trailing_delimiter_leaves_the_other_column_alone(tmp_path):
    document = read(tmp_path, b"t;a;b\n0;1;1;\n1;2;2;\n", "a")
    assert written(document, [1.5, 2.5]) == b"t;a;b\n0;1.5;1;\n1;2.5;2;\n"


def test_one_late_cell_decides_the_decimal_mark(tmp_path):
    document = read(tmp_path, b"t;v\n" + b"0;1,503\n" * 9000 + b"0;2,5\n", "v")
    assert document.pictures[0].pixels.tolist() == [1.503] * 9000 + [2.5]
    assert not document.warnings


def test_missing_values_do_not_hide_a_table_in_a_pipe():
    assert_array_equal(picture(b"nan\nnan\nnan\n1\n").pixels, [NAN, NAN, NAN, 1])


@pytest.mark.parametrize("delimiter", [",", " ", ';"x";'])
def test_a_long_cell_is_passed_through(tmp_path, delimiter):
    content = f"1 a\n2 {'x' * 200_000}\n3 b\n".replace(" ", delimiter).encode()
    assert read(tmp_path, content, "1").pictures[0].pixels.tolist() == [1, 2, 3]


def test_a_name_with_accents_is_found_in_a_windows_file(tmp_path):
    content = "Zeit;Größe (°C)\r\n0;1\xa0503,5\r\n1;2,5\r\n".encode("cp1252")
    assert read(tmp_path, content, "größe (°c)").pictures[0].pixels.tolist() == [1503.5, 2.5]


def test_a_wide_table_is_read(tmp_path):
    rows = [",".join([f"{k}.5"] * 40_000) for k in range(2)]
    assert read(tmp_path, "\n".join(rows).encode(), "7").pictures[0].pixels.tolist() == [0.5, 1.5]


def test_only_samples_count_against_max_pixels():
    assert len(picture(b"v\n1\n2\n", max_pixels=2).pixels) == 2
    with pytest.raises(TvcliError, match="max_pixels"):
        picture(b"v\n1\n2\n3\n", max_pixels=2)


@pytest.mark.parametrize(
    ("row", "count", "encoding"),
    [
        ("7,1.25\n", 30_000, "utf-8"),
        ('"é€",1\r\n', 5000, "cp1252"),
        ("10," * 3000 + "1\n", 9, "utf-16"),
    ],
    ids=["long", "quoted", "wide"],
)
def test_reading_stays_within_the_memory_that_it_declares(row, count, encoding):
    content, options = (row * count).encode(encoding), io.ReadOptions(column="2")
    declared = io.inspect(content, options).memory
    tracemalloc.start()
    try:
        io.read(content, options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= declared <= 3 * peak + (17 << 20)


@pytest.mark.parametrize("delimiter", [",", " "])
def test_rows_are_split_together_only_if_each_has_the_same_cells(delimiter):
    def split(text):
        table = Table(text.replace(",", delimiter), delimiter)
        together = table.split_alike(table.rows, 2)
        apart = [cell for row in table.rows for cell in table.split(row)]
        assert together in (None, apart)
        return together is not None

    assert split('1,2\r\n"3","a,\nb"\n5,6')
    assert not split("1,2,3\n4\n5,6\n")
    assert not split("1\n2,3,4\n")


def test_a_row_that_ends_before_its_cell_is_lengthened(tmp_path):
    document = read(tmp_path, b"a,b,c\r\n1,2,3\r\n4\r\n5,6\r\n7,8,9\r\n1,2,3", "c")
    filled = written(document, [3, 1.5, 2.5, 9, 0])
    assert filled == b"a,b,c\r\n1,2,3\r\n4,,1.5\r\n5,6,2.5\r\n7,8,9\r\n1,2,0.0"


@pytest.mark.parametrize("header", [b"t,v\n", b""])
def test_a_value_in_the_first_row_is_no_name(tmp_path, header):
    content = header + b"0,10.03\n1,9.5\n2,10.5\n"
    for column in ("0", "10.03") if header else ("0",):
        with pytest.raises(TvcliError, match=r"no column is|may mark decimals"):
            read(tmp_path, content, column)


@pytest.mark.parametrize(("header", "column"), [(b"0,1", "0"), (b"450.5,550.5", "450.5")])
def test_numbers_can_be_names(tmp_path, header, column):
    document = read(tmp_path, header + b"\n1.5,7.25\n2.5,8.25\n", column)
    assert document.pictures[0].pixels.tolist() == [1.5, 2.5]


def test_names_with_spaces_stay_whole_under_another_delimiter():
    content = b"Time (s)   Signal (V)\n0.5   1.5\n1.5   2.5\n"
    out, _ = rewritten(content, "csv", column="Signal (V)")
    assert out == b"Time (s),Signal (V)\n0.5,1.5\n1.5,2.5\n"
