"""Choose a table's column, and read its numbers."""

import re
from collections.abc import Iterator
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError, message
from tvcli.io.plugins.text import numbers
from tvcli.io.plugins.text.sections import Sections, fold
from tvcli.io.plugins.text.table import BLANKS, PADDING, SAMPLE_ROWS, Table, content

_LISTED = 20
_ONE_GROUP = re.compile(r"\D?\d++[.,．，]\d{3}")


def read(table: Table, parts: Sections, index: int, decimal: str) -> NDArray[np.float64]:
    values = np.empty(len(parts.data))
    for batch, cells in _cells(table, parts, index):
        values[batch] = parsed = numbers.parse_all(cells, decimal)
        if np.isnan(values[batch]).any() and None in parsed:
            bad = parsed.index(None)
            raise table.error(
                parts.data[batch][bad],
                f"has {cells[bad][:40]!r} where a number should be; correct it, empty the cell, "
                "or start the line with #",
            )
    if np.isnan(values).all():
        raise TvcliError(message("column {} is empty; {}", index + 1, _remedy(parts)))
    return values


def choose(table: Table, parts: Sections, wanted: str | None) -> int:
    """The column that `wanted` names or numbers; without it, the only numeric one."""
    names = _aligned_names(table, parts, wanted)
    if wanted is None and len(parts.numeric) == 1:
        return parts.numeric[0]
    if wanted is None and len(parts.data) == 1:
        raise TvcliError("the numbers lie in one row; save them as a column, one to a line")
    if wanted is None:
        raise TvcliError(message("several columns hold numbers; {}", _remedy(parts)))
    matches = {k for k, name in enumerate(names) if name == wanted}
    matches = matches or {k for k, name in enumerate(names) if fold(name) == fold(wanted)}
    if wanted.isdecimal() and 0 < int(wanted) <= parts.width:
        matches.add(int(wanted) - 1)
    if len(matches) != 1:
        cause = f"{wanted!r} may mean several columns" if matches else f"no column is {wanted!r}"
        raise TvcliError(message("{}; {}", cause, _remedy(parts)))
    return matches.pop()


def _aligned_names(table: Table, parts: Sections, wanted: str | None) -> list[str]:
    """A name for each column. If the header is short, only R's own form says which has none."""
    filled = max(k + 1 for cells in parts.sample for k, cell in enumerate(cells) if cell)
    if not 0 < len(parts.names) < filled:
        return parts.names
    if table.rows[parts.data[0]].startswith('"') and len(parts.names) == filled - 1:
        return ["", *parts.names]
    if table.delimiter != "," and (wanted is None or wanted.isdecimal()):
        return []
    raise table.error(
        parts.data[0],
        f"has {filled} cells under {len(parts.names)} names; name every column, and quote the "
        "cells that hold a delimiter",
    )


def _remedy(parts: Sections) -> str:
    """Offer the numeric columns, by their numbers and names."""
    names = dict(enumerate(parts.names)) if len(parts.names) > parts.numeric[-1] else {}
    titles = [f"{k + 1} ({names[k][:40]!r})" if names.get(k) else f"{k + 1}" for k in parts.numeric]
    listed = ", ".join(titles[:_LISTED]) + (", ..." if len(titles) > _LISTED else "")
    return message("give {column} one of {}", listed)


def _cells(table: Table, parts: Sections, index: int) -> Iterator[tuple[slice, list[str]]]:
    """One column, in batches."""
    width = parts.width
    for start in range(0, len(parts.data), SAMPLE_ROWS):
        batch = slice(start, start + SAMPLE_ROWS)
        rows = parts.data[batch].tolist()
        if cells := table.split_alike([table.rows[row] for row in rows], width):
            stripped = map(str.strip, cells[index::width], repeat(PADDING))
            yield batch, list(map(content, stripped) if table.has_quotes else stripped)
        else:
            yield batch, [_cell(table, row, index, width) for row in rows]


def _cell(table: Table, row: int, index: int, width: int) -> str:
    """Refuses a row whose cells may be in the wrong columns. A short row ends in empty cells."""
    cells = table.split(table.rows[row])
    is_spaced = table.delimiter == BLANKS
    if len(cells) != width and (is_spaced or any(map(content, cells[width:]))):
        remedy = "write NaN for a gap" if is_spaced else "quote the cells that hold a delimiter"
        raise table.error(row, f"has {len(cells)} cells instead of {width}; {remedy}")
    return content(cells[index]) if index < len(cells) else ""


def decimal_mark(table: Table, parts: Sections, index: int) -> str:
    """A cell such as 2,5 decides it, in this column or else in another. 1,503 cannot."""
    if table.delimiter == "," and table.is_plain:
        return "."
    doubtful, has_hundreds = None, False
    for batch, cells in _cells(table, parts, index):
        if mark := numbers.decimal_mark(cells):
            return mark
        has_hundreds = has_hundreds or any(len(cell) == 3 and cell.isdecimal() for cell in cells)
        if not doubtful and (cell := next(filter(_ONE_GROUP.fullmatch, cells), None)):
            doubtful = parts.data[batch][cells.index(cell)], cell
    mark = numbers.decimal_mark(chain.from_iterable(parts.sample))
    if mark or doubtful is None:
        return mark or "."
    row, cell = doubtful
    # Where points group thousands, spreadsheets write semicolons or tabs between the columns.
    may_group = table.delimiter == ";" or (has_hundreds and table.delimiter != ",")
    if "." in cell and not may_group:
        return "."
    raise table.error(
        row,
        f"has {cell!r}, which may be decimals or thousands; save thousands without grouping, "
        f"or show that they are decimals by writing {cell}0",
    )
