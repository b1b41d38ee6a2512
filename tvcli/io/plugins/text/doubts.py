"""Warn of the other ways in which a table's chosen column could have been read."""

import re
from collections.abc import Iterator

import numpy as np

from tvcli.io.plugins.text.numbers import has_commas_only_in_numbers, is_datum, is_number
from tvcli.io.plugins.text.sections import Sections
from tvcli.io.plugins.text.table import ONE_COLUMN, Table

_CHECKED_ROWS = 200


def find(table: Table, parts: Sections, index: int, wanted: str | None) -> Iterator[str]:
    position = int(wanted) if wanted and wanted.isdecimal() else 0
    if 0 < position <= parts.width and position != index + 1:
        yield f"--column {wanted} was taken for the name of column {index + 1}"
    if (name := _name_like_sample(table, parts, index)) is not None:
        line = table.line(parts.data[0])
        cell = repr(name[:40]) if name else "the empty cell"
        yield f"{cell}, above line {line}, was taken for a header and not for a sample"
    if (row := _row_after_settings(table, parts)) is not None:
        yield (
            f"the rows above line {table.line(row)} are set apart, but were taken for data; "
            "if they are settings, start them with #"
        )
    if _commas_are_ambiguous(table, parts):
        if table.delimiter == ",":
            yield "commas were read as delimiters; if they mark decimals, add a header line"
        else:
            yield "commas were read as decimal marks; if they are delimiters, add a header line"


def _name_like_sample(table: Table, parts: Sections, index: int) -> str | None:
    """The column's name, if it may be the first sample: "about 1.5", "-" or an empty first cell."""
    if not parts.headers:
        return None
    name = "".join(parts.headers[-1][index : index + 1])
    if not name:
        first, *others = table.cells(parts.data[0] - 1)
        is_unnamed = index == 0 and not any(header[0] for header in parts.headers)
        return name if is_unnamed and not first and any(others) else None
    # In the only line of names, a whole number is usual, as in "Channel 1".
    words = [word for word in name.split() if len(parts.headers) > 1 or not word.isdecimal()]
    return name if name == "-" or (" " in name and any(map(is_number, words))) else None


def _row_after_settings(table: Table, parts: Sections) -> int | None:
    """The row after the only break in data without a header, if labelled rows precede it."""
    if parts.headers or is_datum(table.cells(parts.data[0])[0]):
        return None
    rows = parts.data[:_CHECKED_ROWS]
    after_breaks = rows[1:][np.diff(rows) > 1]
    return int(after_breaks[0]) if len(after_breaks) == 1 else None


def _commas_are_ambiguous(table: Table, parts: Sections) -> bool:
    """Whether each row reads as one number such as 1,5 and as two, with no header to decide it."""
    texts, above = table.texts(parts.data[:_CHECKED_ROWS]), int(parts.data[0]) - 1
    if table.delimiter == ONE_COLUMN:  # What decided it may be a title that is set apart.
        is_titled = bool(parts.headers) and table.is_blank(above)
        return is_titled and all(re.fullmatch(r"-?\d++,\d++", text.strip()) for text in texts)
    if table.delimiter != "," or not all(map(has_commas_only_in_numbers, texts)):
        return False
    # A comment in prose may happen to fit as a header. Unlike names, it has a space after a comma.
    rows = range(max(above - _CHECKED_ROWS, 0), above + 1)
    return not parts.headers or all(
        table.is_blank(row) or (table.is_comment(row) and not re.search(r",\S", table.text(row)))
        for row in rows
    )
