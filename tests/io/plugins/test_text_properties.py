"""What must hold for any text: a result or a clean error, and no change beyond the column."""

import csv
from dataclasses import replace
from io import BytesIO, StringIO

import imageio.v3 as iio
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tvcli import io
from tvcli.errors import TvcliError
from tvcli.io.plugins.text import TextPlugin

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
PIECES = [
    *'\n\n\n\r,,;|\t  "#%-.e\x1a\xa0é', "\r\n", "1", "25", "0.5", "1,503", "1e999", "nan", "v",
    "Total", "sep=", '""', "#N/A", "\ufeff",
]  # fmt: skip
TABLE_LIKE = st.lists(st.sampled_from(PIECES), max_size=40).map(lambda p: "".join(p).encode())


def read(content, column):
    """Call the plugin itself, since `io.read` would turn most of these away as not being text."""
    options = io.ReadOptions(column=column)
    with iio.imopen(
        BytesIO(content), "r", plugin=TextPlugin, format="txt", options=options
    ) as file:
        return file.read()


def written(document, values, format="txt"):
    changed = replace(document.pictures[0], pixels=values)
    io.write(replace(document, pictures=(changed,)), stream := BytesIO(), format)
    return stream.getvalue()


@seeded
@given(st.binary(min_size=1) | TABLE_LIKE.filter(bool), st.sampled_from([None, "1", "2", "v"]))
def test_any_bytes_give_a_signal_or_a_clean_error(content, column):
    try:
        document = read(content, column)
    except TvcliError as error:
        message = str(error)
    else:
        values = document.pictures[0].pixels
        assert written(document, values) == content
        for format in ("txt", "csv", "tsv"):
            assert written(document, values + 1, format)
        return
    assert "; " in message
    assert "\n" not in message


@seeded
@given(
    st.lists(
        st.tuples(st.text('ab1 ,;|\t"\n', max_size=6), st.integers(-(10**6), 10**6)), min_size=1
    ),
    st.sampled_from(",;|\t"),
    st.sampled_from([csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL]),
)
def test_what_csv_writes_is_read_and_only_the_column_changes(rows, delimiter, quoting):
    def table(shift):
        writer = csv.writer(stream := StringIO(), delimiter=delimiter, quoting=quoting)
        writer.writerow(["t", "note", "v"])
        writer.writerows([k, note, v + shift] for k, (note, v) in enumerate(rows))
        return stream.getvalue().encode()

    document = read(table(0), "v")
    values = np.array([v for _, v in rows], float)
    assert_array_equal(document.pictures[0].pixels, values)
    assert written(document, values + 0.5) == table(0.5)
