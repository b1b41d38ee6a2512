"""A signal in one column of a CSV, TSV or plain text file. The rest comes out as it went in."""

import codecs
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.io.encodings import decode
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.io.plugins.text import columns, numbers, sections
from tvcli.io.plugins.text.table import SAMPLE_ROWS, Table, find_delimiter
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout

FOOTER = "the footer or total below the numbers was left as it is"
_PER_LINE, _PER_BYTE, _PER_SPLIT_BYTE = 100, 5, 64
"""The bytes of memory for each row, for copies of the text, and for text that is split up."""


class _OriginalText(NamedTuple):
    table: Table
    encoding: str
    width: int
    column: int
    decimal: str
    rows: NDArray[np.intp]
    """The table's row for each of the values that were read."""
    values: NDArray[np.float64]


class TextPlugin(Plugin):
    holds = Holds(shape="signal")

    def read_header(self) -> Header:
        lines, memory = _measure(self.file)
        # Not every line is a sample, so the limit on pixels is applied to the column itself.
        most = min(lines, self.options.max_pixels)
        return self.describe([PictureHeader((most,), np.dtype(np.float64), Layout("X"))], memory)

    def read(self) -> Document:
        text, encoding = decode(self.file.read())
        if "\0" in text:
            raise TvcliError("the text holds NUL bytes; save it again as UTF-8")
        wanted = self.options.column
        table = Table(text, find_delimiter(text, wanted))
        parts = sections.find(table, wanted)
        column = columns.choose(table, parts, wanted)
        decimal = columns.decimal_mark(table, parts, column)
        values = columns.read(table, parts, column, decimal)
        self.options.check_pixels(len(values))
        original = _OriginalText(table, encoding, parts.width, column, decimal, parts.data, values)
        is_alone = parts.width == 1 and len(values) == sum(not row.isspace() for row in table.rows)
        private = Private("text", original, () if is_alone else ("header and other columns",))
        picture = Picture(values, Layout("X"), Metadata(private=private))
        if parts.has_footer:
            self.warn(FOOTER)
        return self.document(picture)

    def write(self, document: Document) -> None:
        (picture,) = document.pictures
        values = picture.pixels[()].ravel()
        values = values.astype(np.uint8) if values.dtype.kind == "b" else values
        original: _OriginalText | None = picture.private("text")
        if original is None:
            self.file.writelines(f"{text}\n".encode() for text in numbers.format_all(values))
            return
        table, batches = original.table, _updated_rows(original, values)
        # A table keeps its delimiter unless the new format needs another. Plain text takes any.
        if self.format == "tsv" != document.format and table.delimiter != "\t":
            batches = (table.with_delimiter(rows, "\t", original.width) for rows in batches)
        elif self.format == "csv" != document.format and table.delimiter not in ",;":
            mark = ";" if original.decimal == "," else ","
            batches = (table.with_delimiter(rows, mark, original.width) for rows in batches)
        self.file.writelines(codecs.iterencode(map("".join, batches), original.encoding))


def _measure(file: BinaryIO) -> tuple[int, int]:
    """The number of lines, and the memory that reading takes."""
    lines, size = 1, 0
    for chunk in iter(partial(file.read, 1 << 16), b""):
        lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
        size += len(chunk)
    file.seek(0)
    split_at_once = min(size, 4 * SAMPLE_ROWS * size // lines)
    return lines, lines * _PER_LINE + size * _PER_BYTE + split_at_once * _PER_SPLIT_BYTE


def _updated_rows(original: _OriginalText, values: NDArray[Any]) -> Iterator[Iterable[str]]:
    """Every row's text, in batches. Only the cells whose value changed are written anew."""
    table, _, _, column, decimal, rows, before = original
    changed = (np.isfinite(before) | np.isfinite(values)) & (before != values)
    texts = numbers.format_all(values[changed], decimal)
    starts = range(0, len(table.rows), SAMPLE_ROWS)
    places = np.split(rows[changed] % SAMPLE_ROWS, np.searchsorted(rows[changed], starts[1:]))
    for start, anew in zip(starts, map(np.ndarray.tolist, places), strict=True):
        batch = table.rows[start : start + SAMPLE_ROWS]
        if anew:
            news = list(islice(texts, len(anew)))
            rewritten = table.with_column([batch[k] for k in anew], column, news)
            for k, row in zip(anew, rewritten, strict=True):
                batch[k] = row
        yield batch
