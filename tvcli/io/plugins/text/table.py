"""A text table, held as its bytes and the offset of each row. `csv` splits rows on demand."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.io.plugins.text.encoding import CHUNK_BYTES, decode_head
from tvcli.io.plugins.text.numbers import PADDING, is_gap, is_number

Rows: TypeAlias = NDArray[np.intp]
"""Row numbers, from 0 and in ascending order."""

SPACES = " "
"""The delimiter of columns that are set apart by any run of blanks."""
ONE_COLUMN = "\0"
"""The delimiter of a file with a single column. No table contains this character."""
COMMENT_MARKS = ("#", "%", "//")
CELL_LIMIT = 131_072
"""The most characters in a cell. It is also the default limit of `csv`."""
LF, CR = b"\n\r"
SAMPLE_BYTES = 1 << 18
_SAMPLE_ROWS = 1000
_LINE_ENDS = (b"\n", b"\r", b"\r\n")


@dataclass(frozen=True)
class Table:
    data: bytes
    """The text as UTF-8."""
    offsets: NDArray[np.intp]
    """Where each row starts in `data`, and where the last one ends."""
    delimiter: str = ONE_COLUMN

    @classmethod
    def of_lines(cls, data: bytes) -> "Table":
        """A table of one column, with a row for each line."""
        offsets = [np.zeros(1, np.intp)]
        for start in range(0, len(data), CHUNK_BYTES):
            # One more byte shows whether a CR is followed by LF. The end of the file ends a line.
            chunk = np.frombuffer(data[start : start + CHUNK_BYTES + 1] + b"\0", np.uint8)
            ends = (chunk[:-1] == LF) | ((chunk[:-1] == CR) & (chunk[1:] != LF))
            ends[-1] = True
            offsets.append(start + 1 + np.flatnonzero(ends[:CHUNK_BYTES]))
        return cls(data, np.concatenate(offsets))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def delimited(self, delimiter: str) -> "Table":
        """These lines as rows of cells. A line break inside a quoted cell does not end a row."""
        table = replace(self, delimiter=delimiter)
        if b'"' not in self.data:
            return table
        # A line with an odd number of quotes opens a cell, and `csv` says how many lines it takes.
        is_start, resume = np.ones(len(self.offsets), bool), 0
        for rows in self.batches(np.arange(len(self))):
            for row in rows[[text.count('"') % 2 == 1 for text in self.texts(rows)]].tolist():
                if row < resume:
                    continue
                lines = map(self.text, range(row, len(self)))
                reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
                try:
                    next(reader)
                except csv.Error:  # The quote is never closed, so it is an ordinary character.
                    resume = row + reader.line_num - 1
                else:
                    resume = row + reader.line_num
                    is_start[row + 1 : resume] = False
        return replace(table, offsets=self.offsets[is_start])

    def line(self, row: int) -> int:
        """The number of the line on which a row starts, from 1."""
        lf, cr, both = (self.data.count(end, 0, self.offsets[row]) for end in _LINE_ENDS)
        return 1 + lf + cr - both

    def batches(self, rows: Rows) -> Iterator[Rows]:
        """Consecutive parts of `rows`, each of about `CHUNK_BYTES` of text."""
        start = 0
        while start < len(rows):
            beyond = self.offsets.searchsorted(self.offsets[rows[start]] + CHUNK_BYTES)
            stop = int(rows.searchsorted(beyond))
            yield rows[start:stop]
            start = stop

    def sample(self, rows: Rows) -> list[list[str]]:
        """The cells of evenly spaced rows, from the last one up. Long rows make it smaller."""
        size = self.offsets[rows[-1] + 1] - self.offsets[rows[0]] if len(rows) else 0
        step = max(len(rows) // _SAMPLE_ROWS, min(size // SAMPLE_BYTES, len(rows) // 8))
        return [self.cells(row) for row in rows[:: -(step + 1)]]

    def text(self, row: int) -> str:
        """A row as it is written, with its line ending."""
        return self.data[self.offsets[row] : self.offsets[row + 1]].decode()

    def texts(self, rows: Rows) -> list[str]:
        """`text` for each of a batch of rows."""
        starts, stops = self.offsets[rows], self.offsets[rows + 1]
        lines = self.data[starts[0] : stops[-1]].decode().splitlines(keepends=True)
        if len(lines) == len(rows):
            return lines
        spans = zip(starts.tolist(), stops.tolist(), strict=True)
        return [self.data[start:stop].decode() for start, stop in spans]

    def cells(self, row: int) -> list[str]:
        """The cells of a row, without quotes or padding."""
        return [cell.strip(PADDING) for cell in self.split([self.text(row)])[0]] or [""]

    def split(self, texts: list[str]) -> list[list[str]]:
        """The cells of each row, without quotes. Padding may remain, and an empty row has none."""
        joined = "".join(texts)
        if self.delimiter != SPACES:
            rows = _split_with_csv(texts, self.delimiter)
        elif '"' in joined:
            rows = _split_with_csv(list(map(_with_plain_spaces, texts)), SPACES)
        else:
            rows = list(map(str.split, texts))
        if len(joined) > CELL_LIMIT:
            for text, cells in zip(texts, rows, strict=True):
                if max(map(len, cells), default=0) > CELL_LIMIT:
                    row = int(self.offsets.searchsorted(self.data.find(text.encode())))
                    raise TvcliError(
                        f"line {self.line(row)} has a cell of over {CELL_LIMIT:,} characters; "
                        "shorten it, or check that the file is a table"
                    )
        return rows

    def is_comment(self, row: int) -> bool:
        if not self.text(row).lstrip().startswith(COMMENT_MARKS):
            return False
        first = self.cells(row)[0]
        return first.startswith(COMMENT_MARKS) and not is_gap(first)

    def is_blank(self, row: int) -> bool:
        """A lone pair of quotes is not blank: a file of one column writes an empty cell so."""
        return not any(self.cells(row)) and self.text(row).rstrip("\r\n") != '""'

    def content_rows(self) -> Rows:
        """The rows that are neither blank nor comments."""
        # Most rows start with a number, so only the others need a closer look.
        first_bytes = np.frombuffer(self.data, np.uint8)[self.offsets[:-1]]
        keep = np.isin(first_bytes, list(b"-0123456789"))
        filler = f'{PADDING}"{self.delimiter}'
        for rows in self.batches(np.flatnonzero(~keep)):
            keep[rows] = [
                text.lstrip(filler)[:1] not in "#%/"
                or not (text.isspace() or self.is_blank(row) or self.is_comment(row))
                for row, text in zip(rows.tolist(), self.texts(rows), strict=True)
            ]
        return np.flatnonzero(keep)

    def plain_cells(self, texts: list[str], width: int) -> list[str] | None:
        """All cells in one list, padded as written, if each row has `width` and none is quoted.

        Most long tables are so plain, and this takes half the time of a list for each row.
        """
        joined = self.delimiter.join(texts)
        if '"' in joined or self.delimiter == SPACES or len(joined) > CELL_LIMIT:
            return None
        if self.delimiter == ONE_COLUMN and joined.endswith("\n"):
            return texts.copy()
        cells = joined.split(self.delimiter)
        last_cells = "".join(cells[width - 1 :: width])
        is_regular = len(cells) == width * len(texts) == width * last_cells.count("\n")
        return cells if is_regular else None

    def with_cells(self, texts: list[str], index: int, numbers: list[str]) -> list[str]:
        """Rows with `numbers` in one column. Padding and quotes stay as they are."""
        width = texts[0].count(self.delimiter) + 1
        fits = index < width and self.delimiter not in "".join(numbers)
        if fits and (plain := self.plain_cells(texts, width)):
            column = plain[index::width]
            plain[index::width] = map(
                str.replace, column, map(str.strip, column), numbers, repeat(1)
            )
            if width == 1:
                return plain
            columns = (plain[k::width] for k in range(width))
            return list(map(self.delimiter.join, zip(*columns, strict=True)))
        rows = zip(texts, self.split(texts), numbers, strict=True)
        return [self._with_cell(text, cells, index, number) for text, cells, number in rows]

    def _with_cell(self, text: str, cells: list[str], index: int, number: str) -> str:
        separator = None if self.delimiter == SPACES else self.delimiter
        if lacking := max(0, index + 1 - len(cells)):  # A short row gets the cells it lacks.
            line = text.rstrip("\r\n")
            text = line + self.delimiter * lacking + text[len(line) :]
            cells = [*cells, *[""] * lacking]
        skipped = index
        if '"' in text:  # Delimiters inside the earlier cells must be skipped too.
            skipped = sum(len(f'"{cell}"'.split(separator)) for cell in cells[:index])
        rest = text.split(separator, skipped)[-1]
        old = cells[index].strip(PADDING)
        # The cell's text may differ from its value: csv reads "1"2 as 12, and "" as empty.
        if not old or not rest.lstrip(f'{PADDING}"').startswith(old):
            old = rest.split(separator, 1)[0].strip()
        keeps_quotes = old != '""' and rest.lstrip().startswith('"')
        new = f'"{number}"' if self.delimiter in number and not keeps_quotes else number
        return text.removesuffix(rest) + rest.replace(old, new, 1)

    def with_delimiter(self, texts: list[str], delimiter: str) -> Iterator[str]:
        """Rows of this table, with another delimiter and no padding."""
        for text, cells in zip(texts, self.split(texts), strict=True):
            if text.lstrip().startswith(COMMENT_MARKS) and not is_gap(cells[0].strip(PADDING)):
                yield text if self.delimiter == SPACES else text.replace(self.delimiter, delimiter)
            else:
                line = delimiter.join([_quoted(cell.strip(PADDING), delimiter) for cell in cells])
                if not line and text.startswith('""'):  # An empty cell must not become a blank row.
                    line = '""'
                yield line + text[len(text.rstrip("\r\n")) :]


def is_text(head: bytes) -> bool:
    """Whether a file that starts with `head` has next to no control characters."""
    text = decode_head(head)
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) <= 1 + len(text) // 50


def is_numeric(head: bytes) -> bool:
    """Whether a file that starts with `head` is text in which most lines hold a number."""
    lines = [line for line in decode_head(head).splitlines() if line.strip()]
    lines = [line for line in lines if not line.lstrip().startswith(COMMENT_MARKS)]
    rows = 0
    for line in lines:
        words = re.findall(r'[^\s,;|"]+', line)
        numbers = sum(is_number(word) or word.lower() in ("nan", "na") for word in words)
        # Prose has numbers too, but few among its words, and no delimiters.
        rows += numbers > 0 and (3 * numbers >= len(words) or bool(re.search(r"\t|[,;|]\S", line)))
    is_json = "".join(lines[:1]).lstrip().startswith(("{", "[")) and '":' in "".join(lines)
    return is_text(head) and not is_json and 2 * rows > len(lines)


def _split_with_csv(texts: list[str], delimiter: str) -> list[list[str]]:
    """One list of cells for each text. A quote that is never closed is an ordinary character."""
    try:
        # Such a quote takes in the rows after it, so the empty row added here goes missing.
        *rows, _ = csv.reader([*texts, ""], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        if len(texts) == 1:  # A cell is too long. The caller sees that, and names the line.
            return [texts]
        rows = []
    if len(rows) == len(texts):
        return rows
    if len(texts) > 1:
        return [_split_with_csv([text], delimiter)[0] for text in texts]
    return [texts[0].rstrip("\r\n").split(None if delimiter == SPACES else delimiter)]


def _with_plain_spaces(text: str) -> str:
    """A row in which spaces are the only blanks outside quotes, since `csv` knows no others."""
    text = text.strip()
    return text if text.isprintable() else re.sub(r'("[^"]*")|\s', lambda m: m[1] or " ", text)


def _quoted(cell: str, delimiter: str) -> str:
    if delimiter in cell or '"' in cell or "\n" in cell or "\r" in cell:
        return '"' + cell.replace('"', '""') + '"'
    return cell
