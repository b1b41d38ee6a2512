import re
import tracemalloc
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.io.making import npy_bytes, picture, rewritten
from tvcli import io
from tvcli.errors import TvcliError

VALUES = [1.5, np.nan, -1204.25, 7]
PLAIN = "time,value,note\n0,1.5,café\n1,,b\n2,-1204.25,c\n3,7,d\n"
SPELLINGS = {
    **{
        code: PLAIN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "cp437": PLAIN.replace("é", "ü").encode("cp437"),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "unended": PLAIN.rstrip().encode(),
    "blank rows": PLAIN.replace("\n1,", "\n\n,,\n1,").encode(),
    "title": f"Run 12, left sensor\n\n{PLAIN}".encode(),
    "settings": f"Rate,1000,Hz\nGain,2,\n{PLAIN}".encode(),
    "units": PLAIN.replace("note\n", "note\ns,mV,-\n").encode(),
    "total": f"{PLAIN}Total,-1195.75,\n".encode(),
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
        (PLAIN.encode(), None, r"--column: 1 \('time'\), 2 \('value'\)$"),
        (PLAIN.encode(), "note", r"one of 1 \('time'\), 2 \('value'\)$"),
        (b"v,v\n1,2\n3,4\n", "v", "several columns are named 'v'"),
        (b"t,v\n0,oops\n1,2\n2,3\n3,4\n", "v", "line 2 has 'oops'"),
        (b"v\n1\n2\n3\noops\n4\n", None, "line 5 has 'oops'"),
        (b"t,v\n0,1,5\n1,2,5\n", "v", "line 2 has 3 cells instead of 2"),
        (b"0 1 2\n1 3\n2 4 5\n3 4 5\n", "2", "line 2 has 2 cells instead of 3"),
        (b"t\tv\n0\t1,234\n1\t2,345\n", "v", "decimals or thousands"),
        (b"time,value\n", None, "no column holds plain numbers"),
        (b"t;v\n0;1,125\n1;2\n", "v", "line 2 has .1,125., whose comma may mark decimals"),
        (b"t,v\n0,(5)\n1,(6)\n", "v", r"it holds .\(.\)."),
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
# The text, --column, the values, and a part of the warning if there must be one.
READINGS = {
    "trailing delimiter": ("t;a;b\n0;1.5;9;\n1;2.5;8;\n", "a", [1.5, 2.5], None),
    "trailing tabs": ("t\ta\tb\n0\t1\t9\t\t\n1\t2\t8\t\t\n", "b", [9, 8], None),
    "trailing after quotes": ('"t";"a"\n"0";"1";\n"1";"2";\n', "a", [1, 2], None),
    "trailing in the header": ("t;a;\ns;mV\n0;1\n1;2\n", "a", [1, 2], None),
    "trailing under a comment": ("# t,a\n0,1,\n1,2,\n", "a", [1, 2], None),
    "unnamed notes": ("t;a\n0;1;\n1;2;moved\n", "a", [1, 2], "the last column was taken"),
    "bare row names": ("a\tb\nx\t1\t9\ny\t2\t8\n", "a", [1, 2], "the first column was taken"),
    "thousands": ("t;v\n0;631\n1;1,503\n2;980\n", "v", [631, 1503, 980], "line 3 .* as thousands"),
    "thousands by points": ("t;v\n0;631\n1;1.503\n", "v", [631, 1503], "as thousands"),
    "thousands in quotes": ('t,v\n0,631\n1,"1,503"\n', "v", [631, 1503], "as thousands"),
    "thousands alone": ("v\n631\n1,503\n", None, [631, 1503], "as thousands"),
    "millions": ("v\n1,503\n2,000,100\n", None, [1503, 2000100], None),
    "thousands by spaces": ("t;v\n0;631\n1;1\u202f503\n", "v", [631, 1503], None),
    "another column decides": ("t;v\n0,5;1,503\n1;2,250\n", "v", [1.503, 2.25], None),
    "three decimals": ("t;v\n0;1,503\n1;2,250\n", "v", [1.503, 2.25], "as decimals"),
    "three after a point, in semicolons": ("t;v\n0;1.503;\n1;2.250;\n", "2", [1.503, 2.25], None),
    "three after a point, with dotted dates": (
        "t;v\n01.02.2024;1.503\n02.02.2024;2.250\n",
        "v",
        [1.503, 2.25],
        "as decimals",
    ),
    "settings like data": (
        "Rate,100\n\na,1\nb,2\n",
        "2",
        [100, 1, 2],
        "above line 3 are set apart",
    ),
    "empty first sample": ("|a\n1|b\n2|a\n", "1", [1, 2], "the empty cell, above line 2"),
    "a title like a header": ("Run 12\n\n4,40\n8,41\n", "1", [4.4, 8.41], "read as decimal marks"),
    "a comment like a header": ("# by me, today\n1,5\n2,25\n", "1", [1, 2], "read as delimiters"),
    "a header in a comment": ("# t,v\n1,5\n2,25\n", "v", [5, 25], None),
    "three after a point": ("v\n1.125\n2\n3.375\n", None, [1.125, 2, 3.375], None),
    "decimal commas and labels": ("id v\na 1,5\nb 2,25\n", "v", [1.5, 2.25], None),
    "wavelengths": (f"sample,340,380\n{ROWS}", "2", SIGNAL, "line 1 was taken for a header"),
    "wavelengths by name": (f"sample,340,380\n{ROWS}", "340", SIGNAL, None),
    "wavelengths alone": (f"340,380\n{NUMBERS}", "1", SIGNAL, "taken for a header"),
    "wavelengths, titled": (f"Scan\n\n340,380\n{NUMBERS}", "1", SIGNAL, "line 3 was taken"),
    "a name like a position": (f",0,1\n{ROWS}", "0", SIGNAL, None),
    "a position like a name": (f"id,2,3\n{ROWS}", "2", SIGNAL, "taken for a header"),
    "odd first row": (f"10,11\n{NUMBERS}", "1", [10, *SIGNAL], "was taken for data"),
    "years, few rows": ("id,2019,2020\na,1.5,2.5\n", "2", [2019, 1.5], "was taken for data"),
    "start at rest": (f"0,0\n{NUMBERS}", "1", [0, *SIGNAL], None),
    "labels and no header": (ROWS, "2", SIGNAL, None),
    "leading NaNs": ("nan\nnan\n1\n2\n", None, [NAN, NAN, 1, 2], None),
    "leading gaps, named": ('v\nNA\n""\n1\n', "v", [NAN, NAN, 1], None),
    "leading gaps, labelled": ("id,v\na,\nb,NaN\nc,1\nd,2\n", "v", [NAN, NAN, 1, 2], None),
    "leading gap, first column": ("nan 0\n1.5 1\n2.5 2\n", "1", [NAN, 1.5, 2.5], None),
    "trailing NaNs": ("1 2\n" + "nan nan\n" * 300, "2", [2] + [NAN] * 300, None),
    "sodium": ("Na\n1\n2\n", "Na", [1, 2], None),
    "no unit": ("v\n-\n1\n2\n", "v", [1, 2], "'-', above line 3"),
    "spoilt first sample": ("v\nabout 3\n1\n2\n", "v", [1, 2], "'about 3', above line 3"),
    "quoted delimiter": ('t,v,n\n0,1,"ok; seen"\n1,2,"a|b; c"\n', "v", [1, 2], None),
    "semicolon in a note": ("t,v,n\n0,1,ok; seen\n1,2,ok; seen\n", "v", [1, 2], None),
    "quoted number before": ('n,v\n"1,1",1\n"2,""2",2\n', "v", [1, 2], None),
    "unclosed quote": ('n,v\n"big,1\nb,2\n5" pipe,3\n6" pipe,4\n', "v", [1, 2, 3, 4], None),
    "half in quotes": ('n,v\na,"1"2\nb,3\n', "v", [12, 3], None),
    "quotes among tabs": ('n v\n"a  b"\t1\n"c" 2\nd 3\n', "v", [1, 2, 3], None),
}


@pytest.mark.parametrize(("text", "column", "values", "warning"), READINGS.values(), ids=READINGS)
def test_the_right_values_are_read_and_a_guess_is_stated(tmp_path, text, column, values, warning):
    document = read(tmp_path, text.encode(), column)
    assert_array_equal(document.pictures[0].pixels, values)
    assert re.search(warning or "^$", "".join(document.warnings))
    assert written(document, values) == text.encode()
    changed = np.add(values, 1 / 16)
    again = read(tmp_path, written(document, changed), column)
    assert_array_equal(again.pictures[0].pixels, changed)


def test_a_trailing_delimiter_leaves_the_other_column_alone(tmp_path):
    document = read(tmp_path, b"t;a;b\n0;1;1;\n1;2;2;\n", "a")
    assert written(document, [1.5, 2.5]) == b"t;a;b\n0;1.5;1;\n1;2.5;2;\n"


def test_a_column_number_that_is_also_a_name_gets_a_warning(tmp_path):
    document = read(tmp_path, b"t,1,2\n0,5,7\n1,6,8\n", "2")
    assert document.pictures[0].pixels.tolist() == [7, 8]
    assert document.warnings == ("--column 2 was taken for the name of column 3",)


def test_one_late_cell_decides_the_decimal_mark(tmp_path):
    document = read(tmp_path, b"t;v\n" + b"0;1,503\n" * 9000 + b"0;2,5\n", "v")
    assert document.pictures[0].pixels.tolist() == [1.503] * 9000 + [2.5]
    assert not document.warnings


def test_missing_values_do_not_hide_a_table_in_a_pipe():
    assert_array_equal(picture(b"nan\nnan\nnan\n1\n").pixels, [NAN, NAN, NAN, 1])


@pytest.mark.parametrize("delimiter", [",", " ", ';"x";'])
def test_a_cell_has_a_limit_and_a_row_has_none(tmp_path, delimiter):
    def table(length):
        return f"1 a\n2 {'x' * length}\n3 b\n".replace(" ", delimiter).encode()

    assert read(tmp_path, table(131_072), "1").pictures[0].pixels.tolist() == [1, 2, 3]
    with pytest.raises(TvcliError, match="line 2 has a cell of over 131,072 characters"):
        read(tmp_path, table(131_073), "1")


def test_a_wide_table_is_read(tmp_path):
    rows = [",".join([f"{k}.5"] * 40_000) for k in range(2)]
    assert read(tmp_path, "\n".join(rows).encode(), "7").pictures[0].pixels.tolist() == [0.5, 1.5]


def test_only_samples_count_against_max_pixels():
    assert len(picture(b"v\n1\n2\n", max_pixels=2).pixels) == 2
    with pytest.raises(TvcliError, match="max-pixels"):
        picture(b"v\n1\n2\n3\n", max_pixels=2)


@pytest.mark.parametrize(
    ("row", "count", "encoding"),
    [
        ("7,1.25\n", 300_000, "utf-8"),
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
