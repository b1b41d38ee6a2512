"""Choose a table's column, and read its numbers."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.io.plugins.text import decimals, doubts, numbers, sections
from tvcli.io.plugins.text.numbers import PADDING
from tvcli.io.plugins.text.sections import Sections
from tvcli.io.plugins.text.table import SPACES, Rows, Table

_LISTED = 20


@dataclass(frozen=True)
class Column:
    index: int
    rows: Rows
    """The table's row for each value."""
    values: NDArray[np.float64]
    decimal: str
    is_alone: bool
    """Whether the file holds nothing else."""
    warnings: tuple[str, ...]


def read(table: Table, wanted: str | None) -> Column:
    """The column that `wanted` names or numbers; without it, the only numeric one."""
    parts = sections.find(table, wanted)
    rows = parts.data
    index = _only_numeric(table, parts) if wanted is None else _find(table, parts, wanted)
    decimal, doubt, batches = decimals.find_mark(table, parts, _cells(table, parts, index))
    values, done = np.empty(len(rows)), 0
    for cells in batches:
        parsed = numbers.parse_all(cells, decimal)
        part = values[done : done + len(cells)]
        part[:] = parsed  # None becomes NaN.
        if np.isnan(part).any() and None in parsed:
            bad = parsed.index(None)
            raise TvcliError(
                f"line {table.line(rows[done + bad])} has {cells[bad].strip()[:40]!r} where a "
                "number should be; correct it, empty the cell, or start the line with #"
            )
        done += len(cells)
    warnings = (*parts.warnings, *filter(None, [doubt]), *doubts.find(table, parts, index, wanted))
    other_rows = np.delete(np.arange(len(table)), rows)
    is_alone = all(sum(map(bool, cells)) <= 1 for cells in parts.sample) and all(
        table.is_blank(int(row)) for row in other_rows
    )
    return Column(index, rows, values, decimal, is_alone, warnings)


def _split(table: Table, rows: Rows, width: int) -> list[list[str]]:
    """The cells of a batch of rows. Refuses a row whose cells may be in the wrong columns."""
    split, is_spaced = table.split(table.texts(rows)), table.delimiter == SPACES
    if set(map(len, split)) != {width}:
        for row, cells in zip(rows.tolist(), split, strict=True):
            if "".join(cells[width:]).strip(PADDING) or (is_spaced and len(cells) < width):
                remedy = "quote the cells that hold a delimiter, and name every column"
                raise TvcliError(
                    f"line {table.line(row)} has {len(cells)} cells instead of {width}; "
                    + ("write NaN for a gap" if is_spaced else remedy)
                )
    return split


def _cells(table: Table, parts: Sections, index: int) -> Iterator[list[str]]:
    """One column, in batches. A row that ends before it has an empty cell."""
    for rows in table.batches(parts.data):
        if plain := table.plain_cells(table.texts(rows), parts.width):
            yield plain[index :: parts.width]
        else:
            split = _split(table, rows, parts.width)
            yield [cells[index] if index < len(cells) else "" for cells in split]


def _numeric(table: Table, parts: Sections, columns: Collection[int]) -> list[int]:
    """Those of `columns` in which at least half of the filled cells hold numbers."""

    balance = _numbers_minus_words(parts.sample, set(columns))
    # A sparse column may have nothing in the sample.
    if unseen := set(columns).difference(balance):
        for rows in table.batches(parts.data):
            balance.update(_numbers_minus_words(_split(table, rows, parts.width), unseen))
    return sorted(k for k in balance if balance[k] >= 0)


def _numbers_minus_words(rows: Iterable[list[str]], columns: set[int]) -> Counter[int]:
    """That count for each of `columns` that has a filled cell."""
    balance: Counter[int] = Counter()
    for cells in rows:
        for k in columns.intersection(range(len(cells))):
            if not numbers.is_gap(cell := cells[k].strip(PADDING)):
                balance[k] += 1 if numbers.is_number(cell) else -1
    return balance


def _all_numeric(table: Table, parts: Sections) -> list[int]:
    # Rows of the wrong length are the better explanation, so they are reported first.
    _split(table, next(table.batches(parts.data)), parts.width)
    if numeric := _numeric(table, parts, range(parts.width)):
        return numeric
    raise TvcliError(sections.NO_NUMBERS)


def _only_numeric(table: Table, parts: Sections) -> int:
    if len(parts.data) == 1 and sum(map(numbers.is_number, parts.sample[0][:_LISTED])) > 1:
        raise TvcliError("the numbers lie in one row; save them as a column, one to a line")
    numeric = _all_numeric(table, parts)
    if len(numeric) > 1:
        listed = _listed(parts, numeric)
        raise TvcliError(f"several columns hold numbers; choose with --column: {listed}")
    return numeric[0]


def _find(table: Table, parts: Sections, wanted: str) -> int:
    """The numeric column with that exact name, or else with a like name, or else at that place."""
    named = [pair for line in parts.headers for pair in enumerate(line)]
    candidates = (
        {k for k, name in named if name == wanted}
        or {k for k, name in named if _fold(name) == _fold(wanted)}
        or ({int(wanted) - 1} if wanted.isdecimal() else set())
    )
    matches = _numeric(table, parts, candidates)
    if len(matches) == 1:
        return matches[0]
    listed = _listed(parts, _all_numeric(table, parts))
    if matches:
        raise TvcliError(f"several columns are named {wanted!r}; give --column a number: {listed}")
    held = (cells[k] for k in candidates for cells in parts.sample if 0 <= k < len(cells))
    word = next((cell for cell in held if cell and not numbers.is_number(cell)), None)
    example = f" (it holds {word[:40]!r})" if word else ""
    raise TvcliError(f"no column of numbers is {wanted!r}{example}; give --column one of {listed}")


def _listed(parts: Sections, columns: list[int]) -> str:
    """The numbers and names of columns, for a message."""
    names = dict(enumerate(max(parts.headers, key=lambda line: sum(map(bool, line)), default=[])))
    titles = [f"{k + 1} ({names[k][:40]!r})" if names.get(k) else f"{k + 1}" for k in columns]
    return ", ".join(titles[:_LISTED]) + (", ..." if len(titles) > _LISTED else "")


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
