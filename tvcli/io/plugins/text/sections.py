"""Tell a table's rows of data from the titles and names above them, and the notes below."""

import re
import unicodedata
from statistics import mode
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.io.plugins.text.numbers import is_datum, is_gap, is_number, is_word
from tvcli.io.plugins.text.table import COMMENT, SAMPLE_ROWS, Table

NO_NUMBERS = "no column holds plain numbers; give one number a row, without units"
_SUMMARY = re.compile(r"(?:(?:grand )?total|sum|mean|average):*", re.IGNORECASE)


class Sections(NamedTuple):
    names: list[str]
    """The cells of the header. There may be none."""
    data: NDArray[np.intp]
    width: int
    """The number of columns. Any further cell of a row must be empty."""
    numeric: list[int]
    """The columns in which at least half of the filled cells are numbers."""
    sample: list[list[str]]
    """The cells of some rows of data."""
    has_footer: bool


def find(table: Table, wanted: str | None) -> Sections:
    """The header is the line that holds the name `wanted`, or else the last above the numbers."""
    rows = np.fromiter(table.content_rows(), np.intp)
    # The sample starts at the end, so a tie goes to the data and not to the settings above it.
    spread = map(table.cells, rows[:: -1 - len(rows) // SAMPLE_ROWS])
    # Nearly every row may be missing, and the spread may then have no data.
    sample = list(filter(_has_data, spread)) or list(filter(_has_data, map(table.cells, rows)))
    if not sample:
        raise TvcliError(NO_NUMBERS)
    usual = width, _ = mode(map(_form, sample))
    sample = [cells for cells in sample if len(cells) == width]
    numeric = [k for k, cells in enumerate(zip(*sample, strict=True)) if _is_numeric(cells)]

    def is_usual(row: int) -> bool:
        return _form(cells := table.cells(row)) == usual and _has_data(cells)

    def is_heading(row: int) -> bool:
        """Whether a row has words, or dashes for units, where the data has numbers."""
        cells = table.cells(row)
        values = [cell for k, cell in enumerate(cells) if k in numeric]
        if not _has_data(cells):
            return any(is_word(cell) or cell == "-" for cell in values) or len(cells) != width
        return is_word(cells[0]) and _form(cells) != usual

    # The data starts after the last heading above its first usual row. Rows between are damaged.
    first = next(filter(is_usual, rows))
    last_header = first if wanted is None or is_number(wanted) else first + SAMPLE_ROWS
    top = range(min(last_header + 1, len(table.rows)))
    header = next((row for row in top if _holds(_names(table, row, width), wanted, width)), None)
    if header == first and not _may_be_names(table, first, width, wanted):
        header = None
    if header is not None:
        rows = rows[rows > header]
        first = next(filter(is_usual, rows), len(table.rows))
    headings = [row for row in rows[rows < first] if is_heading(row)]
    data = rows[rows > headings[-1]] if headings else rows
    if not (numeric and len(data)):
        raise TvcliError(NO_NUMBERS)
    if header is None:
        header = _header(table, data[0], width)
    names = [] if header is None else _names(table, header, width)
    if not names:
        _refuse_hidden_header(table, data, numeric)
    for row in headings:
        if header is not None and row > header and any(map(_holds_number, table.cells(row))):
            raise table.error(row, "is neither names nor numbers; correct it, or start it with #")

    stop = len(data)
    while stop > 1 and _is_footer(table.cells(data[stop - 1]), usual):
        stop -= 1
    if stop > 2 and _is_total(*map(table.cells, data[stop - 2 : stop])):
        stop -= 1
    return Sections(names, data[:stop], max(width, len(names)), numeric, sample, stop < len(data))


def fold(name: str) -> str:
    """A name without differences of case, spacing and the encoding of accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _form(cells: list[str]) -> tuple[int, bool]:
    """What the rows of data have in common."""
    return len(cells), is_datum(cells[0])


def _has_data(cells: list[str]) -> bool:
    return any(map(is_datum, cells))


def _holds_number(cell: str) -> bool:
    return any(map(is_number, cell.split()))


def _is_numeric(cells: tuple[str, ...]) -> bool:
    filled = [cell for cell in cells if not is_gap(cell)]
    return 2 * sum(map(is_number, filled)) >= len(filled) > 0


def _is_footer(cells: list[str], usual: tuple[int, bool]) -> bool:
    return is_word(cells[0]) and (_form(cells) != usual or bool(_SUMMARY.fullmatch(cells[0])))


def _is_total(before: list[str], last: list[str]) -> bool:
    """A spreadsheet's sum stands alone below its column, with no time or label beside it."""
    return is_datum(before[0]) and not last[0] and _has_data(last)


def _holds(names: list[str], wanted: str | None, width: int) -> bool:
    """Whether `wanted` is among these names. A number up to `width` is a position instead."""
    if wanted is None or (wanted.isdecimal() and 0 < int(wanted) <= width):
        return False
    return len(names) >= min(width - 1, 2) and fold(wanted) in map(fold, names)


def _may_be_names(table: Table, row: int, width: int, wanted: str | None) -> bool:
    """Whether a row that looks like data is a header, as wavelengths or pandas' 0, 1, 2 are."""
    if wanted == "0" and not "".join(table.cells(row)).isdecimal():
        return False
    return not is_number(wanted or "") or _header(table, row, width) is None


def _names(table: Table, row: int, width: int) -> list[str]:
    """The cells of a row that may be a header. NumPy writes its header as a comment."""
    text = table.rows[row]
    if comment := COMMENT.match(text):
        text = text[comment.end() :]
    return table.names(text, width)


def _header(table: Table, first_data: int, width: int) -> int | None:
    """The first line of the block of full-length lines of names just above the data."""
    header = None
    for row in reversed(range(max(first_data - SAMPLE_ROWS, 0), first_data)):
        names, is_comment = _names(table, row, width), COMMENT.match(table.rows[row])
        is_words = not is_comment and not _has_data(names)
        fits = any(names) and (len(names) == width or (len(names) > 1 and is_words))
        if header is not None and (is_comment or not fits or any(map(_holds_number, names))):
            break
        if fits and (header is None or all(names[1:])):
            header = row
    return header


def _refuse_hidden_header(table: Table, data: NDArray[np.intp], numeric: list[int]) -> None:
    """Without a header, refuse first rows that may as well be names or settings."""
    remedy = "if it is data, put a line of names above it, and if not, start it with #"
    first, *others = map(table.cells, data[:SAMPLE_ROWS])
    whole = {first[k] for k in numeric if k < len(first) and first[k].isdecimal()}
    below = [row[k] for row in others for k in numeric if k < len(row) and not is_gap(row[k])]
    if len(whole) == len(numeric) > 1 and below and not any(map(str.isdecimal, below)):
        raise table.error(data[0], f"has whole numbers above fractions; {remedy}")
    if is_word(first[0]) and np.count_nonzero(np.diff(data[:SAMPLE_ROWS]) > 1) == 1:
        raise table.error(data[0], f"starts a block that is set apart from the rest; {remedy}")
