"""Tell a table's rows of data from the titles and headers above and the notes below."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from tvcli.errors import TvcliError
from tvcli.io.plugins.text.numbers import is_datum, is_gap, is_number, parse
from tvcli.io.plugins.text.table import SPACES, Rows, Table

NO_NUMBERS = "no column holds plain numbers; give one number a row, without units"
_SUMMARY = re.compile(r"(?:(?:grand )?total|sum|mean|average):*", re.IGNORECASE)
_TAKEN_FOR_HEADER = "was taken for a header; if it is data, put a line of names above it"
_TAKEN_FOR_DATA = "is unlike the rest, but was taken for data; if it is a header, start it with #"
_COMPARED_ROWS = 200
_COMPARED_COLUMNS = 20
_HEADER_LINES = 100


@dataclass(frozen=True)
class Sections:
    headers: list[list[str]]
    """The lines that may name the columns, from the top down."""
    data: Rows
    width: int
    """The number of columns. Any further cell of a row must be empty."""
    sample: list[list[str]]
    """The cells of some rows of data."""
    warnings: list[str]


def find(table: Table, wanted: str | None) -> Sections:
    """Divide a table. A `wanted` column such as 340 shows that a row of numbers is a header."""
    rows = table.content_rows()
    sample = [cells for cells in table.sample(rows) if _has_data(cells)]
    if not sample:  # Nearly every row may be missing.
        found = next(filter(_has_data, map(table.cells, rows)), None)
        if found is None:
            raise TvcliError(NO_NUMBERS)
        sample = [found]
    # The sample starts at the end, so a tie goes to the data and not to the settings above it.
    usual = Counter(map(_form, sample)).most_common(1)[0][0]
    start = _first_data(table, rows, usual, min(_filled_width(sample), usual.length))
    stop = len(rows)
    while stop > start + 1 and _is_footer(table.cells(rows[stop - 1]), usual):
        stop -= 1

    warnings = []
    above = table.cells(rows[start - 1]) if start else []
    if not _may_be_names(above, usual):
        is_header, doubt = _judge_first_row(table, rows[start:stop], wanted)
        if doubt:
            warnings.append(f"line {table.line(rows[start])} {doubt}")
        if is_header:
            start += 1
    elif _has_data(above) and not above[0]:  # It may be data that lacks its first value.
        warnings.append(f"line {table.line(rows[start - 1])} {_TAKEN_FOR_HEADER}")
    start = _include_leading_gaps(table, rows, start, usual)
    if stop < len(rows):
        line = table.line(rows[stop])
        warnings.append(f"the text from line {line} on was taken for a footer, and not for data")
    return _with_headers(table, rows[start:stop], usual.length, wanted, warnings)


def _with_headers(
    table: Table, data: Rows, width: int, wanted: str | None, warnings: list[str]
) -> Sections:
    """Find the names above `data`, and match them to its columns."""
    sample = table.sample(data)
    filled = _filled_width(sample)
    headers = _headers(table, data[0], width, min(filled, width))
    if headers and len(headers[-1]) == width - 1 and table.delimiter != "," and filled >= width:
        # R writes no name above its column of row names, and quotes those unless told not to.
        is_quoted = table.text(data[0]).lstrip().startswith('"')
        has_row_names = is_quoted or all(cells[-1] for cells in sample)
        if has_row_names:
            headers = [["", *names] for names in headers]
        if not is_quoted and wanted and not wanted.isdecimal():
            warnings.append(
                f"the header is one name short, so the {'first' if has_row_names else 'last'} "
                "column was taken to have none; if that is wrong, give --column a number"
            )
    elif headers and table.delimiter != SPACES:
        width = len(headers[-1])
    return Sections(headers, data, width, sample, warnings)


class _Form(NamedTuple):
    """What the rows of data have in common."""

    length: int
    starts_with_datum: bool


def _form(cells: list[str]) -> _Form:
    return _Form(len(cells), is_datum(cells[0]))


def _filled_width(rows: list[list[str]]) -> int:
    """The number of columns, without the empty ones that trailing delimiters add."""
    return max(k + 1 if cell else 0 for cells in rows for k, cell in enumerate(cells))


def _has_data(cells: list[str]) -> bool:
    return any(map(is_datum, cells))


def _is_word(cell: str) -> bool:
    return not is_datum(cell) and not is_gap(cell)


def _may_be_names(cells: list[str], usual: _Form) -> bool:
    """A line of names has several cells. If some are numbers, it must be as long as the data."""
    if _has_data(cells) and len(cells) != usual.length:
        return False
    return sum(map(bool, cells)) >= min(usual.length, 2)


def _is_footer(cells: list[str], usual: _Form) -> bool:
    return _is_word(cells[0]) and (_form(cells) != usual or bool(_SUMMARY.fullmatch(cells[0])))


def _first_data(table: Table, rows: Rows, usual: _Form, filled: int) -> int:
    """The place in `rows` where the data starts.

    It is the first row of the usual form, unless odd rows lie between that and a header of at
    least `filled` names, or start with a number or a gap. Such rows are data that may be damaged.
    """
    after_header = None
    for start, cells in enumerate(map(table.cells, rows)):
        if not _has_data(cells):
            after_header = start + 1 if sum(map(bool, cells)) >= filled else None
        elif _form(cells) == usual:
            break
    start = after_header or start
    while start and usual.length > 1:
        cells = table.cells(rows[start - 1])
        is_marked_missing = bool(cells[0]) and is_gap(cells[0])
        lacks_first_value = is_marked_missing and len(cells) == usual.length and _has_data(cells)
        if not (is_datum(cells[0]) or lacks_first_value):
            break
        start -= 1
    return start


def _include_leading_gaps(table: Table, rows: Rows, start: int, usual: _Form) -> int:
    """Move `start` up over the rows that have only gaps where the data has numbers."""
    numeric = [k for k, cell in enumerate(table.cells(rows[start])) if is_number(cell)]
    top = without_header = start
    is_units = False
    while numeric and top and len(cells := table.cells(rows[top - 1])) == usual.length:
        values = {cells[k] for k in numeric if k < len(cells)}
        is_header = "Na" in values or not all(map(is_gap, values))  # Na is sodium, and NA a gap.
        if is_header or (usual.starts_with_datum and _is_word(cells[0])):
            return start if is_units else top
        # One row of dashes under a header says that the numbers have no unit.
        is_units = top == start and values <= {"-", "--"} and not _has_data(cells)
        top -= 1
        # With no header above it, a row with empty cells is a title that a spreadsheet padded.
        if any(values) or not any(cells):
            without_header = top
    return without_header


def _judge_first_row(table: Table, rows: Rows, wanted: str | None) -> tuple[bool, str | None]:
    """Whether the first row is a header despite its numbers, and a warning if that is a guess."""
    first = table.cells(rows[0])
    is_position = wanted and wanted.isdecimal() and 0 < int(wanted) <= len(first)
    if len(rows) > 1 and wanted in first and not is_position:
        return True, None
    below = [table.cells(row)[:_COMPARED_COLUMNS] for row in rows[1:_COMPARED_ROWS]]
    columns = [
        (name, [row[k] for row in below if k < len(row) and not is_gap(row[k])])
        for k, name in enumerate(first[:_COMPARED_COLUMNS])
    ]
    if any(
        _is_word(name) and len(cells) > 1 and all(map(is_datum, cells)) for name, cells in columns
    ):
        return True, None
    numeric = [(name, cells) for name, cells in columns if is_number(name) and cells]
    if not numeric or len(dict(numeric)) < len(numeric):
        return False, None
    differences = [
        # It has whole numbers above fractions.
        all(name.isdecimal() and not any(map(str.isdecimal, cells)) for name, cells in numeric),
        # Its numbers are far from those of the next row.
        all(_stands_apart(name, cells) for name, cells in numeric),
        # It has a word above labels such as S1.
        first[0].isalpha() and all(re.search(r"\d", row[0]) for row in below),
    ]
    if not any(differences):
        return False, None
    # A header is likelier where there are several numbers, and where a label comes before them.
    signs = sum([*differences, len(numeric) > 1, not is_datum(first[0])])
    if len(below) < 4:  # So few rows can raise a doubt, but they cannot settle it.
        return False, _TAKEN_FOR_DATA if signs >= 3 else None
    if signs >= 3:
        return True, _TAKEN_FOR_HEADER
    return False, _TAKEN_FOR_DATA if signs == 2 else None


def _stands_apart(first: str, cells: list[str]) -> bool:
    """Whether the step from `first` to the next number is over twice any later step."""
    parsed = (parse(cell.replace(",", "."), ".") for cell in (first, *cells))
    steps = [abs(a - b) for a, b in pairwise(value for value in parsed if value is not None)]
    return len(steps) > 3 and steps[0] > 2 * max(steps[1:])


def _headers(table: Table, first_data: int, width: int, filled: int) -> list[list[str]]:
    """The lines of names just above the data, which has `filled` columns and then empty ones."""
    headers: list[list[str]] = []
    for row in reversed(range(first_data)):
        if table.is_blank(row):
            continue
        cells, is_comment = _names(table, row, width), table.is_comment(row)
        if headers and (is_comment or _has_data(cells)):
            break
        if headers and len(cells) != len(headers[0]) and min(len(cells), len(headers[0])) < filled:
            break
        # A comment, or a single cell above commas, is a header only if it has the right length.
        if is_comment or (len(cells) == 1 and table.delimiter == ","):
            fits = len(cells) == width or 1 < filled <= len(cells) < width
        else:
            fits = len(cells) >= max(min(width - 1, filled), 1)
        if fits:
            headers.insert(0, cells)
        if len(headers) == _HEADER_LINES:
            break
    return headers


def _names(table: Table, row: int, width: int) -> list[str]:
    """The cells of a row that may be a header. NumPy writes its header as a comment."""
    cells = table.cells(row)
    if table.is_comment(row):
        cells[0] = cells[0].lstrip("#%/ ")
        if table.delimiter == SPACES and not cells[0]:
            del cells[0]
    if table.delimiter == SPACES and len(cells) > width:  # Some names have spaces in them.
        cells = re.split(r"\s{2,}", table.text(row).lstrip("#%/ ").rstrip())
        return cells if len(cells) == width else []
    return cells
