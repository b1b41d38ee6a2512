"""Bad input gives a result or one clean line, and never a crash or a word from a library."""

import errno
import pickle
import struct
import warnings
from io import BytesIO, RawIOBase

import numpy as np
import pytest
from PIL import Image

from tests.io.making import ICC, XMP, noise, npy_bytes, pillow_bytes, png_bytes, ramp, tiff_bytes
from tvcli import io
from tvcli.errors import MemoryLimitError, TvcliError
from tvcli.io.plugins.png import ancillary


def valid_files():
    exif = Image.Exif()
    exif[274], exif[282], exif[283] = 6, 300, 300
    exif.get_ifd(0x8769)[34855] = 100
    image, other = Image.fromarray(ramp(8, 12)), Image.fromarray(ramp(8, 12)[::-1])
    tagged = {"exif": exif, "xmp": XMP, "icc_profile": ICC[:132]}
    frames = {"save_all": True, "append_images": [other]}
    stack, luts = noise((2, 2, 4, 5)), {"LUTs": [noise((3, 256))], "spacing": 2, "axes": "ZCYX"}
    return {
        **{format: pillow_bytes(image, format, **tagged) for format in ("png", "jpeg", "webp")},
        **{f"frames {f}": pillow_bytes(image, f, **frames) for f in ("png", "gif", "webp", "mpo")},
        **{format: pillow_bytes(image, format) for format in ("bmp", "ppm")},
        "pfm": pillow_bytes(noise((3, 4), "float32"), "ppm"),
        "tiff": pillow_bytes(image, "tiff", exif=exif, xmp=XMP),
        "pages": tiff_bytes(stack, metadata=None),
        "tiled": tiff_bytes(ramp(), tile=(16, 16), compression="zstd", predictor=True),
        "fax": pillow_bytes(noise((8, 8)) > 127, "tiff", compression="group4"),
        "imagej": tiff_bytes(stack, imagej=True, metadata=luts),
        "ome": tiff_bytes(stack, ome=True, metadata={"axes": "ZCYX"}),
        "npy": npy_bytes(stack),
        "text": b'name;level\na;1,5\n"b";2\nc;\nd;4\n',
    }


def damaged(content, count):
    rng = np.random.default_rng(len(content))
    for _ in range(count):
        yield content[: rng.integers(len(content))]
        flipped = np.frombuffer(content, np.uint8).copy()
        # Headers are at the start, and hold most of what can go wrong.
        places = (len(content) * rng.random(rng.integers(1, 4)) ** 2).astype(int)
        flipped[places] ^= rng.integers(1, 256, len(places), np.uint8)
        yield flipped.tobytes()


def trip(content):
    """None, or the message of a refusal."""
    try:
        document = io.read(content, io.ReadOptions(max_pixels=10**6))
        for format in dict.fromkeys([document.format, "tiff", "png"]):
            io.write(document, BytesIO(), format)
    except TvcliError as error:
        return str(error)
    return None


VALID = valid_files()


@pytest.mark.parametrize("name", VALID)
def test_cut_and_flipped_files(capfd, name):
    with warnings.catch_warnings(record=True) as heard:
        warnings.filterwarnings("ignore", module="PIL|tifffile|imageio")  # as pytest resets ours
        messages = list(filter(None, map(trip, damaged(VALID[name], 40))))
    assert messages
    assert all(";" in message and "\n" not in message for message in messages)
    assert (capfd.readouterr().err, heard) == ("", [])


def huge_files(side):
    jpeg, bmp, gif = (bytearray(pillow_bytes(ramp(), f)) for f in ("jpeg", "bmp", "gif"))
    struct.pack_into(">HH", jpeg, jpeg.index(b"\xff\xc0") + 5, side, side)
    struct.pack_into("<II", bmp, 18, side, side)
    struct.pack_into("<HH", gif, 6, side, side)
    tiff = bytearray(tiff_bytes(ramp(), compression="lzw", metadata=None))
    for entry in (0, 1):  # the width and the length
        struct.pack_into("<I", tiff, 18 + 12 * entry, side)
    struct.pack_into("<I", tiff, tiff.index(struct.pack("<HH", 278, 4)) + 8, side)
    npy = npy_bytes(noise((2, 2))).replace(b"(2, 2), }        ", b"(%d, %d), }" % (side, side))
    others = png_bytes([b"\0"], side, 8, 0, height=side), b"P5 %d %d 255 " % (side, side)
    return [*map(bytes, (jpeg, bmp, gif, *others)), bytes(tiff), npy]


@pytest.mark.parametrize("content", huge_files(60000), ids=range(7))
def test_a_header_that_claims_too_much_is_refused_before_decoding(content):
    with pytest.raises(TvcliError, match=r"3,600,000,000 pixels.*max_pixels"):
        io.read(content, io.ReadOptions(max_pixels=10**9))
    with pytest.raises(TvcliError, match=r"of memory|cut short") as refusal:
        io.read(content, io.ReadOptions(max_memory=1 << 28))
    assert isinstance(refusal.value, MemoryLimitError) or content.startswith(b"\x93NUMPY")


def test_a_200_megapixel_scan_opens_with_no_warning(tmp_path):
    with (path := tmp_path / "scan.npy").open("wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (10000, 20000)}
        np.lib.format.write_array_header_1_0(file, header)
        file.truncate(file.tell() + 200_000_000)
    document = io.read(path, io.ReadOptions(max_memory=1 << 20))
    assert (document.pictures[0].pixels.shape, document.warnings) == ((10000, 20000), ())


def test_nothing_is_unpickled(monkeypatch):
    content = npy_bytes(np.array([{}, []], object))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(TvcliError, match="Python objects"):
        io.read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"%PDF-1.7", "a PDF"),
        (b"\0\0\0\x18ftypheic", "HEIC"),
        (b"version https://git-lfs", "git lfs pull"),
        (b"Dear reader,\nthis is a letter.", "not an image"),
        (npy_bytes(np.zeros((0, 5))), "no pixels"),
        (npy_bytes(np.zeros(3, complex)), "complex128"),
        (tiff_bytes(np.zeros((2, 2), np.complex64)), "not integers or floats"),
    ],
    ids=range(8),
)
def test_other_things_are_called_what_they_are(content, message):
    with pytest.raises(TvcliError, match=message):
        io.read(content)


def test_a_file_that_cannot_be_opened_is_explained_without_its_name(tmp_path):
    with pytest.raises(TvcliError, match=r"^no such file or directory; check the name$"):
        io.read(tmp_path / "absent.png")
    with pytest.raises(TvcliError, match=r"^is a directory"):
        io.read(tmp_path)


@pytest.mark.parametrize(
    "format", ["png", "tiff", "jpeg", "webp", "gif", "bmp", "pgm", "pfm", "npy", "csv"]
)
def test_a_full_disk_is_reported_as_such(format):
    class Full(RawIOBase):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    array = noise((1, 8), "float32" if format == "pfm" else "uint8")
    with pytest.raises(OSError, match="No space"):
        io.write(io.read(npy_bytes(array)), Full(), format)


def test_a_jpeg_too_short_for_its_header_is_not_filled_in_with_grey():
    content = bytearray(pillow_bytes(ramp(), "jpeg"))
    struct.pack_into(">HH", content, content.index(b"\xff\xc0") + 5, 3000, 3000)
    with pytest.raises(TvcliError, match="bytes are missing"):
        io.read(bytes(content))


def test_a_variant_that_is_not_read_is_not_called_damaged():
    header = struct.pack("<IiiHHII16x4I52x", 108, 2, 1, 1, 16, 3, 4, 0xF00, 0xF0, 0xF, 0xF000)
    with pytest.raises(TvcliError, match=r"not read \(Unsupported BMP bitfields"):
        io.read(struct.pack("<2sI4xI", b"BM", 126, 122) + header + bytes(4))


def test_a_tile_far_larger_than_its_image_is_refused_before_decoding():
    content = bytearray(tiff_bytes(noise((16, 16)), tile=(16, 16), compression="zlib"))
    for code in (322, 323):  # These tags hold the tile's width and length.
        struct.pack_into("<I", content, content.index(struct.pack("<HH", code, 4)) + 8, 1 << 15)
    with pytest.raises(TvcliError, match="far larger"):
        io.read(bytes(content))


def test_a_fault_in_our_own_code_is_not_called_damage(monkeypatch):
    monkeypatch.setattr(ancillary, "parse", lambda *_: [][0])
    with pytest.raises(IndexError):
        io.read(VALID["png"])


def test_a_gif_that_ends_in_a_block_is_refused_and_one_without_its_end_is_doubted():
    content = pillow_bytes(ramp(), "gif")
    with pytest.raises(TvcliError, match="cut short"):
        io.read(content[:-1] + b"!\xf9\x04")
    assert "may be cut short" in io.read(content[:-1]).warnings[0]
