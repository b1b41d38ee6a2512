"""Numbers, as people and spreadsheets in different countries write them."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray

_GAP = re.compile(
    r"|[-–—?.]|--|NA|na|(?i:n/a|null|none|[-+]?nan|#(?:n/a|div/0!|value!|num!|ref!|name\?|null!))"
)
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE | re.ASCII)
_DATE_OR_TIME = re.compile(r"\W*+\d[\W\d]*+|\d++[-/:.]\d++[-/:.].*")
_GROUPING = " '’\xa0\u2009\u202f"
_TO_ASCII = str.maketrans("．，－＋−", ".,-+-")


def _notation(decimal: str, group: str) -> tuple[re.Pattern[str], dict[int, int | None]]:
    """A pattern for numbers, and the translation that lets `float` read them."""
    fraction = rf"(?:[{decimal}]\d*+)?"
    # A grouped number has one kind of separator, and no exponent.
    grouped = rf"[1-9]\d{{0,2}}([{group}{_GROUPING}])\d{{3}}(?:\1\d{{3}})*+{fraction}"
    pattern = rf"[-+]?(?:{grouped}|(?:\d++{fraction}|[{decimal}]\d++)(?:[eEdD][-+]?\d++)?)"
    return re.compile(pattern), str.maketrans(f"{decimal}dD", ".ee", group + _GROUPING)


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}


def parse(cell: str, decimal: str) -> float | None:
    """The number in a cell under one decimal mark: NaN for a gap, and None for anything else."""
    pattern, translation = _NOTATIONS[decimal]
    cell = cell if cell.isascii() else cell.translate(_TO_ASCII)
    if pattern.fullmatch(cell):
        return float(cell.translate(translation))
    return float(cell) if _INFINITY.fullmatch(cell) else math.nan if is_gap(cell) else None


def parse_all(cells: list[str], decimal: str) -> list[float | None]:
    joined = "\0".join(cells)
    # `float` is many times faster than `parse`, but would take 1_000, and 1.000 for 1,000.
    if "_" not in joined and (decimal == "." or "." not in joined):
        with suppress(ValueError):
            return list(map(float, joined.replace(decimal, ".").split("\0")))
    return [parse(cell, decimal) for cell in cells]


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that is a number under only one, as 2,5 is and 1,503 is not."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if parse(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def format_all(values: NDArray[Any], decimal: str = ".") -> Iterator[str]:
    """The shortest exact text for each value. A run of equal values is formatted once."""
    last, text = None, ""
    # As a Python float, a float32 would get digits that it does not have.
    for value in values.tolist() if values.itemsize == 8 else values:
        if value != last:
            last, text = value, str(value).replace(".", decimal)
        yield text


def is_gap(cell: str) -> bool:
    """Whether a cell is empty, or says that its value is missing."""
    return bool(_GAP.fullmatch(cell))


def is_number(cell: str) -> bool:
    return not is_gap(cell) and (parse(cell, ".") is not None or parse(cell, ",") is not None)


def is_datum(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    return not is_gap(cell) and (bool(_DATE_OR_TIME.fullmatch(cell)) or is_number(cell))


def is_word(cell: str) -> bool:
    return not is_gap(cell) and not is_datum(cell)
