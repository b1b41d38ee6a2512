"""Tell a file's format from its content, or say what it is and how to convert it."""

import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

from tvcli import formats
from tvcli.errors import TvcliError
from tvcli.io import sidecars

_HEAD_BYTES = 4096
_GZIP = b"\x1f\x8b"


class Unread(NamedTuple):
    """A kind of file that is not read."""

    name: str
    remedy: str
    signature: bytes
    extensions: str = ""
    """These decide before any signature does, since such files may also pass for TIFF."""


_BIO_FORMATS = "convert it with Bio-Formats: bfconvert FILE out.ome.tif"
_UNREAD = (
    Unread(
        "a camera raw file",
        "develop it first, as with: dcraw_emu -w -6 -T FILE",
        rb"II\*\x00....CR\x02|....ftypcrx |FUJIFILMCCD|II(RO|RS|U\x00)|MMOR|FOVb",
        ".3fr .arw .cr2 .cr3 .dcr .dng .erf .iiq .kdc .mef .mos .nef .nrw .pef .sr2 .srf .srw",
    ),
    Unread("a Zeiss CZI file", _BIO_FORMATS, rb"ZISRAWFILE"),
    Unread("a Leica LIF file", _BIO_FORMATS, rb"p\x00\x00\x00....\*"),
    Unread(
        "an HDF5 file",
        "save the dataset as NPY, with numpy.save('out.npy', h5py.File(FILE)[NAME])",
        rb"(.{512}|.{1024}|.{2048})?\x89HDF",
    ),
    Unread("a JPEG XL file", "convert it with: djxl FILE out.png", rb"....JXL |\xff\x0a"),
    Unread(
        "a video",
        "extract its frames with: ffmpeg -i FILE frames/%05d.png",
        rb"....(ftyp|moov|mdat|wide)|\x1aE\xdf\xa3|RIFF....AVI |\x00\x00\x01[\xba\xb3]|FLV\x01",
    ),
    Unread("a Photoshop file", "export it as TIFF", rb"8BPS"),
    Unread(
        "the header of a NIfTI pair",
        "join the two files with: nib-convert FILE out.nii",
        rb".{344}ni1\x00|....ni2\x00",
    ),
    Unread("a PDF", "extract its images first", rb"%PDF"),
    Unread(
        "a ZIP archive, as NPZ and XLSX files are", "save the data as NPY or CSV", rb"PK\x03\x04"
    ),
    Unread("compressed with gzip", "unpack it first", _GZIP),
    Unread("a Git LFS pointer", "fetch the file with `git lfs pull`", rb"version https://git-lfs"),
    Unread(
        "HTML, SVG or XML",
        "give an image made of pixels",
        rb"\s*<(\?xml|!DOCTYPE|!doctype|html|svg)",
    ),
)


def sniff(path: Path) -> str | None:
    """The format of a file, by its first bytes. None if it is neither an image nor a signal.

    Text has no signature, so it counts only where it is named as a table and holds numbers.
    """
    if formats.is_store(path):
        return "zarr"
    if path.suffix in sidecars.RASTER_SUFFIXES:
        return None
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if format := _by_signature(head, path):
        return format
    if (format := formats.of_path(path)) in formats.TEXT:
        from tvcli.io.plugins.text.table import is_numeric

        return format if is_numeric(head) else None
    return None


def identify(file: BinaryIO, path: Path | None) -> tuple[str, BinaryIO]:
    """The format of an open file, and a stream of its content, unpacked if it is gzipped."""
    head = file.read(_HEAD_BYTES)
    format = _by_signature(head, path) or _without_signature(file, head, path)
    file.seek(0)
    packed = format in formats.GZIPPED and head.startswith(_GZIP)
    return format, cast("BinaryIO", gzip.GzipFile(fileobj=file, mode="rb")) if packed else file


def _by_signature(head: bytes, path: Path | None) -> str | None:
    format = formats.of_signature(head)
    if format is None and head.startswith(_GZIP):
        with suppress(zlib.error):
            inner = formats.of_signature(zlib.decompressobj(wbits=31).decompress(head, _HEAD_BYTES))
            return inner if inner in formats.GZIPPED else None
    if format == "tiff" and _unread(head, path):
        return None
    if format == "jp2" and path and formats.of_path(path) == "nd2":
        return "nd2"  # the oldest ND2 files are JPEG 2000 containers
    return format


def _without_signature(file: BinaryIO, head: bytes, path: Path | None) -> str:
    if not head:
        raise TvcliError("the file is empty; check the program that made it")
    if unread := _unread(head, path):
        raise TvcliError(f"this is {unread.name}; {unread.remedy}")
    from tvcli.io.plugins.text.table import is_numeric, is_text

    named = formats.of_path(path) if path else None
    if named in formats.TEXT and is_text(head):
        return named
    if is_numeric(head):
        return "txt"
    if named in ("dicom", "mrc") and not is_text(head):
        return named  # old files of these formats have no signature
    from tvcli.io.plugins import pillow

    if pillow.recognises(file):
        return "other"
    known = ", ".join(name for name in formats.NAMES if name != "other")
    raise TvcliError(f"this is not an image or a signal; give one of {known}")


def _unread(head: bytes, path: Path | None) -> Unread | None:
    suffix = path.suffix.lower() if path else ""
    for kind in _UNREAD:
        if suffix in kind.extensions.split() or re.match(kind.signature, head, re.DOTALL):
            return kind
    return None
