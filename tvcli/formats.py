"""The names, extensions and signatures of the file formats. Imports nothing heavy."""

import os
import re
from pathlib import PurePath
from typing import NamedTuple, TypeVar

_Path = TypeVar("_Path", bound=PurePath)


class Format(NamedTuple):
    plugin: str
    """The module of `tvcli.io.plugins` that reads and writes it."""
    extensions: tuple[str, ...]
    """The usual one comes first. If one ends in `.gz`, the format may be gzipped."""
    signature: bytes | None = None
    """A pattern for the first bytes of a file."""
    package: str | None = None
    """What to install with pip, if its library is optional."""
    substitutes: tuple[str, ...] = ()
    """If it is only read: the extensions to write instead. The first that holds a file is used."""


_BRANDS = rb"....ftyp(....){0,8}?"  # the main brand, a version, and then the compatible brands
_RAW = """
    dng 3fr arw cr2 cr3 crw dcr erf iiq kdc mef mos mrw nef nrw orf pef raf rw2 rwl sr2 srf srw x3f
"""

# The first signature that matches decides. DICOM leads, since its preamble may be a TIFF header.
FORMATS = {
    "dicom": Format("dicom", (".dcm", ".dicom", ".ima"), rb".{128}DICM", "pydicom"),
    "raw": Format(
        "raw",
        tuple(f".{name}" for name in _RAW.split()),
        rb"II\*\x00....CR\x02|....ftypcrx |FUJIFILMCCD|II(RO|RS|U\x00|\x1a\x00)|MMOR|FOVb|\x00MRM",
        "rawpy",
        (".tif",),
    ),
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
    "avif": Format("avif", (".avif",), _BRANDS + rb"avi[fs]"),
    "heic": Format(
        "heic", (".heic", ".heif", ".hif"), _BRANDS + rb"hei[cxms]", "pi-heif", (".jpg", ".png")
    ),
    "exr": Format("exr", (".exr",), rb"v/1\x01", "OpenEXR"),
    "nifti": Format("nifti", (".nii", ".nii.gz"), rb".{344}n\+1\x00|....n\+2\x00", "nibabel"),
    "mrc": Format(
        "mrc",
        (".mrc", ".mrcs", ".map", ".ccp4", ".rec", ".st", ".ali", ".mrc.gz", ".map.gz"),
        rb".{208}MAP[ \x00][\x44\x11\x00]",
        "mrcfile",
    ),
    "fits": Format(
        "fits", (".fits", ".fit", ".fts", ".fits.fz", ".fits.gz"), rb"SIMPLE  =", "astropy"
    ),
    "zarr": Format("zarr", (".ome.zarr", ".zarr"), package="zarr"),
    "nd2": Format("nd2", (".nd2",), rb"\xda\xce\xbe\x0a", "nd2", (".ome.tif",)),
    "jp2": Format(
        "jpeg2000",
        (".jp2", ".j2k", ".j2c", ".jpf", ".jpx"),
        rb"....jP  \r\n\x87\n|\xff\x4f\xff\x51",
        substitutes=(".tif",),
    ),
    "other": Format(
        "pillow", (".tga", ".pcx", ".qoi", ".sgi", ".ras", ".dds"), substitutes=(".png", ".tif")
    ),
}
NAMES = tuple(FORMATS)
WRITABLE = tuple(name for name, format in FORMATS.items() if not format.substitutes)
TEXT = frozenset(name for name, format in FORMATS.items() if format.plugin == "text")
FOLDERS = frozenset({"zarr"})
"""The formats in which one image is a folder."""
GZIPPED = frozenset(
    name for name, format in FORMATS.items() if any(e.endswith(".gz") for e in format.extensions)
)

_BY_EXTENSION = {each: name for name, format in FORMATS.items() for each in format.extensions}


class Unread(NamedTuple):
    """A kind of file that is not read."""

    name: str
    remedy: str
    signature: bytes


GZIP = b"\x1f\x8b"
_BIO_FORMATS = "convert it with Bio-Formats: bfconvert FILE out.ome.tif"
UNREAD = (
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
    Unread("compressed with gzip", "unpack it first", GZIP),
    Unread("a Git LFS pointer", "fetch the file with `git lfs pull`", rb"version https://git-lfs"),
    Unread(
        "HTML, SVG or XML",
        "give an image made of pixels",
        rb"\s*<(\?xml|!DOCTYPE|!doctype|html|svg)",
    ),
)
_UNREAD_IMAGES = """
    raw czi lif lof oib oif oir vsi zvi ims dv dm3 dm4 ser emd h5 hdf hdf5 he5 nc mnc mgh mgz mha
    mhd nrrd img xisf jxl jxr wdp psd psb xcf hdr dpx cin ico icns pam xbm xpm ktx ktx2 svg eps
    avi m4v mkv mov mp4 mpg mts webm
"""
UNREAD_EXTENSIONS = frozenset(f".{name}" for name in _UNREAD_IMAGES.split())
"""The extensions of images and videos that are not read. A folder run counts such files."""


def of_name(name: str) -> str | None:
    """The format that `name` or an alias such as `JPG` or `.tif` stands for."""
    name = name.lower().removeprefix(".")
    return name if name in FORMATS else _BY_EXTENSION.get(f".{name}")


def of_path(path: PurePath | str) -> str | None:
    """The format that a file's extension names."""
    return _BY_EXTENSION.get(_known_extension(PurePath(path)))


def of_signature(head: bytes) -> str | None:
    """The binary format of a file that starts with `head`."""
    for name, format in FORMATS.items():
        if format.signature and re.match(format.signature, head, re.DOTALL):
            return name
    return None


def is_store(path: PurePath | str) -> bool:
    """Whether `path` is a folder that is one image, as a Zarr store is."""
    markers = ("zarr.json", ".zgroup", ".zarray")
    # Unlike the method of Path, this test never raises.
    return any(os.path.isfile(PurePath(path, marker)) for marker in markers)  # noqa: PTH113


def extension(name: str) -> str:
    """The usual extension of a format, with its dot."""
    return FORMATS[name].extensions[0]


def stem(path: _Path) -> _Path:
    """`path` without the extension of its format, which may be double, as `.nii.gz` is."""
    length = len(_known_extension(path))
    return path.with_name(path.name[:-length]) if length else path


def _known_extension(path: PurePath) -> str:
    candidates = ("".join(path.suffixes[-2:]).lower(), path.suffix.lower())
    return next((each for each in candidates if each in _BY_EXTENSION), "")
