"""Numbers, as people and spreadsheets in different countries write them."""

import math
import re
from contextlib import suppress
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

PADDING = " \t\r\n\v\f\xa0\u2002\u2003\u2007\u2009\u202f\u3000\x1a"
"""What may surround a cell. DOS ends a file with the last of these, Ctrl-Z."""

_GAP = re.compile(
    r"|[-–—?.]|--|n/?a|null|none|[-+]?nan|#(?:n/a|div/0!|value!|num!|ref!|name\?|null!)",
    re.IGNORECASE,
)
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE | re.ASCII)
_DATE_OR_TIME = re.compile(r"\W*+\d[\W\d]*+|\d++[-/:.]\d++[-/:.].*")
_WITH_COMMAS = re.compile(r"[-+−]?\d++(?:(?:,\d{3}){2,}+|,\d++)(?:[eE][-+]?\d++)?")
_GROUPING = " '’\xa0\u2009\u202f"
_TO_ASCII = str.maketrans("．，－＋−", ".,-+-")


def _notation(decimal: str, group: str) -> tuple[re.Pattern[str], dict[int, int | None]]:
    """A pattern for numbers, and the translation that lets `float` read them."""
    whole = rf"[1-9]\d{{0,2}}(?:[{group}{_GROUPING}]\d{{3}})+|\d++"
    pattern = rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*+)?|[{decimal}]\d++)(?:[eEdD][-+]?\d++)?"
    return re.compile(pattern), str.maketrans(f"{decimal}dD", ".ee", group + _GROUPING)


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}


def parse(cell: str, decimal: str) -> float | None:
    """The number in a cell under one decimal mark, or None."""
    pattern, translation = _NOTATIONS[decimal]
    cell = cell if cell.isascii() else cell.translate(_TO_ASCII)
    if pattern.fullmatch(cell):
        return float(cell.translate(translation))
    return float(cell) if _INFINITY.fullmatch(cell) else None


def parse_all(cells: list[str], decimal: str) -> list[float | None]:
    """The number in each cell: NaN for a gap, and None for anything else. Cells may be padded."""
    joined = "\0".join(cells)
    plain = cells if decimal == "." else joined.replace(",", ".").split("\0")
    # `float` is many times faster than `parse`, but would take 1_000, and 1.000 for 1,000.
    is_plain = "_" not in joined and (decimal == "." or "." not in joined)
    values: list[float | None] = []
    remaining = iter(plain)
    # `extend` keeps what it got before a cell that `float` refuses, and goes on after that cell.
    while len(values) < len(cells):
        if is_plain:
            with suppress(ValueError):
                values.extend(map(float, remaining))
                break
        cell = cells[len(values)].strip(PADDING)
        values.append(math.nan if is_gap(cell) else parse(cell, decimal))
    return values


def format_all(values: NDArray[Any], decimal: str = ".") -> list[str]:
    """The shortest exact text for each value. A run of equal values is formatted once."""
    is_new = np.append(True, values[1:] != values[:-1])
    # As a Python float, a float32 would get digits that it does not have.
    distinct = values[is_new].tolist() if values.itemsize == 8 else values[is_new]
    texts = np.array("\0".join(map(str, distinct)).replace(".", decimal).split("\0"), object)
    return cast("list[str]", texts[is_new.cumsum() - 1].tolist())


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def has_commas_only_in_numbers(line: str) -> bool:
    """Whether each unquoted comma could belong to a number such as 1,5 that blanks set apart."""
    words = re.sub(r'"[^"]*"', '""', line).split()
    return all(_WITH_COMMAS.fullmatch(word) for word in words if "," in word)


def is_gap(cell: str) -> bool:
    """Whether a cell is empty, or says that its value is missing."""
    return bool(_GAP.fullmatch(cell))


def is_datum(cell: str) -> bool:
    """Whether a cell is a number, a date or a time, rather than a name."""
    return bool(_DATE_OR_TIME.fullmatch(cell)) or is_number(cell)
