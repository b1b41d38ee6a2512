"""A signal in one column of a CSV, TSV or plain text file. The rest comes out as it went in."""

from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.io.plugins import Holds, InputFile, OutputFile
from tvcli.io.plugins.text import columns, encoding, numbers
from tvcli.io.plugins.text.delimiters import find_delimiter
from tvcli.io.plugins.text.sections import NO_NUMBERS
from tvcli.io.plugins.text.table import CR, LF, SAMPLE_BYTES, Table
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout

HOLDS = Holds(shape="signal")

_DELIMITERS = {"csv": ",", "tsv": "\t"}
_BYTES_PER_LINE = 40
"""For a row's offset, number and value, and for the temporary arrays that find them."""
_BYTES_PER_SPLIT_BYTE = 64
"""What one byte of text can take once its row is a list of strings."""
_VALUES_PER_WRITE = 1 << 12


class _OriginalText(NamedTuple):
    table: Table
    column: columns.Column
    encoding: encoding.Encoding


def read(source: InputFile) -> Document:
    lines, memory = _measure(source.file)
    # Not every line is a sample, so the limit on pixels is applied to the column itself.
    most = min(lines, source.options.max_pixels)
    source.declare([PictureHeader((most,), np.dtype(np.float64), Layout("X"))], memory)
    data, file_encoding = encoding.read_as_utf8(source.file)
    if not data:
        raise TvcliError(NO_NUMBERS)
    table = Table.of_lines(data)
    table = table.delimited(find_delimiter(table))
    column = columns.read(table, source.options.column)
    source.admit(len(column.values), 0)
    others = () if column.is_alone else ("header and other columns",)
    private = Private("text", _OriginalText(table, column, file_encoding), others)
    picture = Picture(column.values, Layout("X"), Metadata(private=private))
    return Document((picture,), source.format, column.warnings)


def _measure(file: BinaryIO) -> tuple[int, int]:
    """Upper bounds on the number of lines, and on the bytes that reading takes."""
    lines, size, unbroken, longest = 1, 0, 0, 0
    for chunk in encoding.chunks(file):
        codes = np.frombuffer(chunk, np.uint8)
        feeds, returns = codes == LF, codes == CR
        ends = np.count_nonzero(feeds | returns) - np.count_nonzero(returns[:-1] & feeds[1:])
        lines += int(ends)
        size += len(chunk) + 2 * int(np.count_nonzero(codes > 127))  # as UTF-8
        unbroken = 0 if ends else unbroken + len(chunk)
        longest = max(longest, unbroken)
    # A sample is split at once, and it has up to 16 rows however long they are.
    split_at_once = min(2 * size, SAMPLE_BYTES + 16 * longest)
    text = size + size // 8  # The buffer grows by an eighth at a time.
    return lines, text + lines * _BYTES_PER_LINE + split_at_once * _BYTES_PER_SPLIT_BYTE


def write(document: Document, target: OutputFile) -> list[str]:
    (picture,) = document.pictures
    values = picture.pixels[()].ravel()
    values = values.astype(np.uint8) if values.dtype.kind == "b" else values
    original: _OriginalText | None = picture.private("text")
    if original is None:
        for start in range(0, len(values), _VALUES_PER_WRITE):
            lines = numbers.format_all(values[start : start + _VALUES_PER_WRITE])
            target.file.write("\n".join([*lines, ""]).encode())
        return []
    table, column, (name, bom) = original
    delimiter = _output_delimiter(original, document.format, target.format)
    target.file.write(bom)
    for texts in _updated_rows(table, column, values):
        rows = texts if delimiter == table.delimiter else table.with_delimiter(texts, delimiter)
        target.file.write("".join(rows).encode(name))
    return []


def _output_delimiter(original: _OriginalText, source: str, target: str) -> str:
    """A table keeps its delimiter unless the new format needs another. Plain text takes any."""
    own = original.table.delimiter
    if target in (source, "txt") or (target == "csv" and own in ",;"):
        return own
    return ";" if target == "csv" and original.column.decimal == "," else _DELIMITERS[target]


def _updated_rows(
    table: Table, column: columns.Column, values: NDArray[Any]
) -> Iterator[list[str]]:
    """Every row's text, in batches. Only the cells whose value changed are written anew."""
    for rows in table.batches(np.arange(len(table))):
        texts = table.texts(rows)
        part = slice(*column.rows.searchsorted([rows[0], rows[-1] + 1]))
        before, after = column.values[part], values[part]
        if (is_changed := (np.isfinite(before) | np.isfinite(after)) & (before != after)).any():
            cells = numbers.format_all(after[is_changed], column.decimal)
            if len(cells) == len(texts):  # This is the usual case, and much the quicker.
                yield table.with_cells(texts, column.index, cells)
                continue
            changed = (column.rows[part][is_changed] - rows[0]).tolist()
            updated = table.with_cells([texts[k] for k in changed], column.index, cells)
            for k, text in zip(changed, updated, strict=True):
                texts[k] = text
        yield texts
