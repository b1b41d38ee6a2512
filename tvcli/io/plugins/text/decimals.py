"""Decide whether a column's decimal mark is the point or the comma."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from statistics import median

from tvcli.errors import TvcliError
from tvcli.io.plugins.text.numbers import PADDING, is_number, parse
from tvcli.io.plugins.text.sections import Sections
from tvcli.io.plugins.text.table import Table

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d\d")
_DIGITS_AS_ONES = str.maketrans("23456789", "11111111")


def find_mark(
    table: Table, parts: Sections, batches: Iterator[list[str]]
) -> tuple[str, str | None, Iterator[list[str]]]:
    """The decimal mark, a warning if it was a guess, and `batches` from their start again.

    A cell such as 1,503 can be read both ways. The first batch with a cell such as 2,5 decides.
    If there is none, the other columns do.
    """
    if table.delimiter == "," and b'"' not in table.data:
        return ".", None, batches
    seen: list[str] = []  # Each batch is kept as one text, which takes far less memory than a list.
    again = chain((text.split("\0") for text in seen), batches)
    for cells in batches:
        seen.append(text := "\0".join(cells))
        # Cells that differ only in their digits from 1 to 9 need to be tried only once.
        forms = set(text.translate(_DIGITS_AS_ONES).split("\0")) if re.search("[.,]", text) else ()
        if _vote(forms) and (mark := _vote(cells)):
            return mark, None, again
    written = "," if any("," in text for text in seen) else "."
    if written == "." and table.delimiter == ",":
        return ".", None, again
    if mark := _vote(chain.from_iterable(parts.sample)):
        return mark, None, again
    return *_guess(table, parts, seen, written), again


def _vote(cells: Iterable[str]) -> str | None:
    """The mark under which more of the cells are numbers, if there is one."""
    stripped = (cell.strip(PADDING) for cell in cells)
    lead = sum((parse(c, ",") is None) - (parse(c, ".") is None) for c in stripped)
    return None if lead == 0 else "." if lead > 0 else ","


def _guess(
    table: Table, parts: Sections, batches: list[str], written: str
) -> tuple[str, str | None]:
    """The mark and a warning, for a column in which every mark is followed by three digits."""
    # The numbers that have the mark, and those other than zero that have none.
    marked = _first(batches, rf"[^\0{written}]*+[{written}][^\0]*+")
    if not marked:
        return ".", None
    whole = _first(batches, r"[^\0.,1-9]*+[1-9][^\0.,]*+")
    # 1,503 beside 631 is nearer to it as thousands, and 1,503 beside 2 is nearer as decimals.
    is_grouped = bool(whole) and _magnitude(whole, written) - _magnitude(marked, written) > 1.5
    is_usual = written == "." or (table.delimiter == ";" and not whole)
    row = next(row for row in parts.data if marked[0] in table.cells(row))
    doubt = (
        f"line {table.line(row)} has {marked[0]!r}, whose {_NAMES[written]} may mark decimals or "
        "thousands"
    )
    if is_grouped and (written == "," or table.delimiter == ";"):
        return _OTHER[written], f"{doubt}; beside {whole[0]!r} it was read as thousands"
    if not is_usual:
        raise TvcliError(f"{doubt}; save the numbers with a decimal point and no grouping")
    if is_grouped or written == "," or (table.delimiter == ";" and _has_dotted_dates(parts)):
        remedy = "it was read as decimals, and if that is wrong, remove the grouping"
        return written, f"{doubt}; {remedy}"
    return written, None


def _has_dotted_dates(parts: Sections) -> bool:
    """Countries that write dates as 31.12.2024 mostly group thousands with points as well."""
    return any(_DOTTED_DATE.match(cell) for cells in parts.sample for cell in cells)


def _first(batches: list[str], pattern: str) -> list[str]:
    """The numbers that match `pattern`, from the first batch that has any."""
    for text in batches:
        cells = (cell.strip(PADDING) for cell in re.findall(rf"\0({pattern})(?=\0)", f"\0{text}\0"))
        if found := list(filter(is_number, cells)):
            return found
    return []


def _magnitude(cells: list[str], decimal: str) -> float:
    """The median power of ten of some numbers."""
    return median(math.log10(abs(parse(cell, decimal) or 1)) for cell in cells)
