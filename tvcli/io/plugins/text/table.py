"""Text as rows of cells. Cells keep their padding and quotes, so joining them gives the text."""

import re
from collections.abc import Iterable, Iterator
from itertools import compress, count, islice, repeat
from operator import not_
from statistics import mode

from tvcli.errors import TvcliError
from tvcli.io.encodings import decode
from tvcli.io.plugins.text.numbers import is_number, is_word

BLANKS = " "
"""The delimiter of columns that are set apart by any run of spaces and tabs."""
ONE_COLUMN = "\0"
"""The delimiter of a file with a single column. No table contains this character."""
PADDING = " \t\r\n\v\f\xa0\u2002\u2003\u2007\u2009\u202f\u3000\ufeff\x1a"
"""What may surround a cell. The last two are the byte-order mark and DOS's end of a file."""
SAMPLE_ROWS = 200
"""How many rows are split into cells at once, since a list of cells is many times their size."""

QUOTED = r'"(?:[^"]++|"")*+"'
_QUOTED_CELL = re.compile(QUOTED)
_LINE_END = r"(?:\r\n?|\n|\Z)"
_NUMERAL = re.compile(r'"[-+−]?[\d.,][\d.,\s]*+(?:[eE][-+]?\d++)?"')
_COMMAS_IN_NUMBERS = re.compile(
    r"(?:\s*+(?:[^\s,]++|[-+−]?\d++(?:(?:,\d{3}){2,}+|,\d++)(?:[eE][-+]?\d++)?)(?!\S))*+\s*+"
)
COMMENT = re.compile(rf"[{PADDING}]*+(?:#(?![A-Z/0]{{3,5}}[!?]|N/A)|%|//)[#%/ ]*+")
"""The start of a comment. A spreadsheet's error, such as #DIV/0!, is a missing value instead."""


class Table:
    def __init__(self, text: str, delimiter: str) -> None:
        self.delimiter = delimiter
        self.joiner = "" if delimiter == BLANKS else delimiter
        # A quote opens a cell only if another closes it, and is otherwise an ordinary character.
        if delimiter == BLANKS:
            cell = rf"[ \t\ufeff]*+(?:{QUOTED}(?!\S)|[^ \t\r\n]++)"
            self._cell = re.compile(rf"{cell}(?:[^\S\r\n]*+{_LINE_END})?|\s++\Z")
            row = rf"(?:{cell})*+[ \t]*+"
        else:
            mark = re.escape(delimiter)
            cell = rf"(?:[ \ufeff]*+{QUOTED} *+(?![^{mark}\r\n])|[^{mark}\r\n]*+)"
            self._cell = re.compile(rf"{mark}({cell}[\r\n]*+)")
            row = rf"{cell}(?:{mark}{cell})*+"
        self.has_quotes = '"' in text
        self.is_plain = not self.has_quotes and delimiter != BLANKS
        row = row if self.has_quotes else r"[^\r\n]*+"
        self.rows: list[str] = re.findall(rf"(?!\Z){row}{_LINE_END}", text)
        """Each with its line ending. A quoted cell may hold further line breaks."""

    def split(self, text: str) -> list[str]:
        """The cells of a row's text, as they are written."""
        if self.is_plain:
            return text.split(self.delimiter)
        return self._cell.findall(self.joiner + text)

    def names(self, text: str, width: int) -> list[str]:
        """The contents of a row that may hold names, which may have single spaces in them."""
        names = list(map(content, self.split(text)))
        is_spaced = self.delimiter == BLANKS and len(names) > width
        return re.split(r"\s{2,}", text.strip(PADDING)) if is_spaced else names

    def split_alike(self, rows: list[str], width: int) -> list[str] | None:
        """The cells of all rows in one list, which is far faster. None unless each has `width`."""
        cells = self.split(self.joiner.join(rows))
        ends = map(str.endswith, cells[width - 1 : -1 : width], repeat(("\n", "\r")))
        return cells if len(cells) == width * len(rows) and all(ends) else None

    def cells(self, row: int) -> list[str]:
        """The cells of a row, without padding and quotes."""
        return list(map(content, self.split(self.rows[row])))

    def content_rows(self) -> Iterator[int]:
        """The rows that are neither blank nor comments. A lone "" is a missing value."""
        blank = rf'(?!""{_LINE_END})(?:[{PADDING}{re.escape(self.delimiter)}]|"")*+\Z'
        skipped = re.compile(rf"(?!\d)(?:{COMMENT.pattern}|{blank})")
        return compress(count(), map(not_, map(skipped.match, self.rows)))

    def with_column(self, rows: list[str], index: int, numbers: list[str]) -> list[str]:
        """Texts of rows with `numbers` in one column, whose padding and quotes stay."""
        width = len(self.split(rows[0]))
        if (cells := self.split_alike(rows, width)) is None:
            pairs = zip(rows, numbers, strict=True)
            return [self.with_column([row], index, [number])[0] for row, number in pairs]
        if width <= index:
            longer = [row.rstrip("\r\n") + self.delimiter + _ending(row) for row in rows]
            return self.with_column(longer, index, numbers)
        olds = list(map(str.strip, cells[index::width], repeat(PADDING)))
        news = [
            f'"{new}"' if (old[:1] == '"' and old != '""') or self.delimiter in new else new
            for old, new in zip(olds, numbers, strict=True)
        ]
        cells[index::width] = map(str.replace, cells[index::width], olds, news, repeat(1))
        return list(
            map(self.joiner.join, zip(*(cells[k::width] for k in range(width)), strict=True))
        )

    def with_delimiter(self, rows: Iterable[str], delimiter: str, width: int) -> Iterator[str]:
        """Texts of rows with another delimiter and no padding. A byte-order mark stays."""
        for row in rows:
            if COMMENT.match(row) or row.strip() == '""':
                yield row if self.delimiter == BLANKS else row.replace(self.delimiter, delimiter)
                continue
            line = delimiter.join(_quoted(cell, delimiter) for cell in self.names(row, width))
            yield row[: row.startswith("\ufeff")] + line + _ending(row)

    def error(self, row: int, problem: str) -> TvcliError:
        line = 1 + len(re.findall(r"\r\n?|\n", "".join(self.rows[:row])))
        return TvcliError(f"line {line} {problem}")


def content(cell: str) -> str:
    """A cell without its padding and quotes."""
    cell = cell.strip(PADDING)
    if cell.startswith('"') and _QUOTED_CELL.fullmatch(cell):
        return cell[1:-1].replace('""', '"').strip(PADDING)
    return cell


def _ending(row: str) -> str:
    return row[len(row.rstrip("\r\n")) :]


def _quoted(cell: str, delimiter: str) -> str:
    is_plain = {delimiter, '"', "\n", "\r"}.isdisjoint(cell)
    return cell if is_plain else '"' + cell.replace('"', '""') + '"'


def find_delimiter(text: str, wanted: str | None) -> str:
    """The first delimiter that sets a number apart in most of the last lines with a digit."""
    if declared := re.match(r'\ufeff?"?sep=([^"\r\n])"?[\r\n]', text):
        return declared[1]
    if '"' in text:  # What is quoted holds no delimiter, so it is reduced to a number or a letter.
        cell = rf"(?<![^\s,;|\ufeff]){QUOTED}(?![^\s,;|])"
        text = re.sub(cell, lambda found: "0.0" if _NUMERAL.fullmatch(found[0]) else "a", text)
    lines = text.lstrip("\ufeff").splitlines()
    with_digits = (s for s in reversed(lines) if re.search(r"\d", s) and not COMMENT.match(s))
    sample = list(islice(with_digits, SAMPLE_ROWS)) or [""]
    for mark in "\t;|,":
        rows = (line.split(mark, SAMPLE_ROWS) for line in sample if mark in line)
        fitting = sum(any(is_number(content(cell)) for cell in row) for row in rows)
        if 2 * fitting >= len(sample) and (mark != "," or _commas_delimit(lines, sample, wanted)):
            return mark
    return BLANKS if mode(len(re.findall(r"[^ \t]+", s)) for s in sample) > 1 else ONE_COLUMN


def _commas_delimit(lines: list[str], sample: list[str], wanted: str | None) -> bool:
    """Whether a line such as 1,5 is two cells, and not one number."""
    doubtful = list(filter(_COMMAS_IN_NUMBERS.fullmatch, sample))
    if 2 * len(doubtful) <= len(sample):
        return True
    first = next(k for k, s in enumerate(lines) if "," in s and _COMMAS_IN_NUMBERS.fullmatch(s))
    above = (s for s in reversed(lines[:first]) if not s or any(map(is_word, s.split())))
    header = next(above, "")
    if re.search(r",\S", header):
        return True
    # Each line of two cells would have one comma, and a whole number has no leading zero.
    if not all(re.fullmatch(r"[^,]*+,(?!0\d)[^,]*+", s) for s in {*doubtful} - {*lines[:first]}):
        return False
    if wanted == "2" or (header and not COMMENT.match(header)):
        return "," in header or (wanted == "2" and len(lines[first].split()) == 1)
    raise TvcliError(
        f"the comma in {lines[first].strip()[:40]!r} may mark decimals or set two columns apart; "
        "put a line of column names just above the numbers"
    )


def is_text(head: bytes) -> bool:
    """Whether a file that starts with `head` has next to no control characters."""
    text, _ = decode(head)
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) <= 1 + len(text) // 50


def is_numeric(head: bytes) -> bool:
    """Whether a file that starts with `head` is text in which most lines hold a number."""
    head = head.replace(b"\0", b"")  # The reader then says what is wrong with such a text.
    text, _ = decode(head)
    lines = [line for line in text.splitlines() if line.strip() and not COMMENT.match(line)]
    rows = 0
    for line in lines:
        words = re.findall(r'[^\s,;|"\ufeff]+', line)
        numbers = sum(is_number(word) or word.lower() in ("nan", "na") for word in words)
        # Prose has numbers too, but few among its words, and no delimiters.
        rows += numbers > 0 and (3 * numbers >= len(words) or bool(re.search(r"\t|[,;|]\S", line)))
    is_json = text.lstrip(PADDING).startswith(("{", "[")) and '":' in text
    return is_text(head) and not is_json and 2 * rows > len(lines)
