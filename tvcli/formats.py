"""The names, extensions and signatures of the file formats. Imports nothing heavy."""

import re
from pathlib import PurePath
from typing import NamedTuple


class Format(NamedTuple):
    codec: str
    """The module of `tvcli.files.codecs` that reads and writes it."""
    extensions: tuple[str, ...]
    """The usual one comes first."""
    signature: bytes | None = None
    """A pattern for the first bytes of a file. Text has none."""


FORMATS = {
    "png": Format("png", (".png", ".apng"), rb"\x89PNG\r\n\x1a\n"),
    "tiff": Format("tiff", (".tif", ".tiff", ".btf", ".tf8"), rb"II[*+]\x00|MM\x00[*+]"),
    "jpeg": Format("jpeg", (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"), rb"\xff\xd8\xff"),
    "webp": Format("webp", (".webp",), rb"RIFF....WEBP"),
    "gif": Format("gif", (".gif",), rb"GIF8[79]a"),
    "bmp": Format("bmp", (".bmp",), rb"BM.{12}[\x0c-\x7c]\x00\x00\x00"),
    "pbm": Format("pnm", (".pbm",), rb"P[14]\s+[#\d]"),
    "pgm": Format("pnm", (".pgm",), rb"P[25]\s+[#\d]"),
    "ppm": Format("pnm", (".ppm", ".pnm"), rb"P[36]\s+[#\d]"),
    "pfm": Format("pfm", (".pfm",), rb"P[fF]\s+\d"),
    "npy": Format("npy", (".npy",), rb"\x93NUMPY"),
    "csv": Format("text", (".csv",)),
    "tsv": Format("text", (".tsv", ".tab")),
    "txt": Format("text", (".txt", ".dat")),
}
NAMES = tuple(FORMATS)
TEXT = frozenset(name for name, format in FORMATS.items() if format.signature is None)
STREAMED = frozenset({"tiff", "npy"})
"""The formats that are read and written a part at a time, however large they are."""


def of_name(name: str) -> str | None:
    """The format that `name` or an alias such as `JPG` or `.tif` stands for."""
    name = name.lower().removeprefix(".")
    return next((key for key, format in FORMATS.items() if f".{name}" in format.extensions), None)


def of_path(path: PurePath | str) -> str | None:
    """The format that a file's extension names."""
    return of_name(PurePath(path).suffix)


def of_signature(head: bytes) -> str | None:
    """The binary format of a file that starts with `head`."""
    for name, format in FORMATS.items():
        if format.signature and re.match(format.signature, head, re.DOTALL):
            return name
    return None


def extension(name: str) -> str:
    """The usual extension of a format, with its dot."""
    return FORMATS[name].extensions[0]
