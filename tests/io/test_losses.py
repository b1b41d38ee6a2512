"""When the format stays the same, each part of a file is either kept or named as a loss."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from tests.io.making import (
    chunk,
    losses,
    noise,
    npy_bytes,
    opened,
    picture,
    pillow_bytes,
    png_bytes,
    ramp,
    rewritten,
)
from tvcli import io
from tvcli.errors import TvcliError

TRAILER = b"PK\3\4 an archive that was appended"
SMALL = ramp(8, 8)


def bmp_bytes(space=b"BGRs", fourth=255, profile=b""):
    """Two pixels of 32 bits, under a version 5 header."""
    header = struct.pack("<IiiHHII32x52s4I", 124, 2, 1, 1, 32, 0, 8, space, 4, 132, len(profile), 0)
    pixels = bytes([1, 2, 3, 255, 4, 5, 6, fourth])
    return struct.pack("<2sI4xI", b"BM", 146, 138) + header + pixels + profile


@pytest.mark.parametrize("format", ["png", "webp", "gif", "bmp", "ppm", "pfm"])
def test_a_trailer_is_a_loss_and_padding_is_not(format):
    pixels = noise((4, 4), "float32") if format == "pfm" else SMALL
    plain = pillow_bytes(pixels, "ppm" if format == "pfm" else format)
    assert rewritten(plain + TRAILER)[0] == rewritten(plain)[0]
    assert not losses(plain + bytes(9), "tiff")
    (loss,) = losses(plain + TRAILER)
    assert "follows" in loss


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (npy_bytes(SMALL) * 2, "first array"),
        (b"P5 1 1 255 a" * 2, "first image"),
        (b"P2 1 1 255 7\n" * 2, "first image"),
        (png_bytes([b"\0"], 1, 8, 0, chunk(b"mkBF", b"layers")), "mkBF"),
        (pillow_bytes(SMALL, "gif")[:-1] + b"!\x01\x0c" + bytes(12) + b"\2Hi\0;", "text"),
        (bmp_bytes(b"KNIL", profile=b"a.icc\0"), "link"),
        (bmp_bytes(fourth=9), "fourth channel"),
        (bmp_bytes(bytes(4) + bytes(range(48))), "calibration"),
    ],
    ids=range(8),
)
def test_what_cannot_be_kept_is_a_loss(content, name):
    (loss,) = losses(content)
    assert name in loss


def with_webp_chunk(part):
    content = pillow_bytes(SMALL, "webp", xmp=b"<a/>") + part
    return content[:4] + struct.pack("<I", len(content) - 8) + content[8:]


def in_png(part):
    return png_bytes([b"\0"], 1, 8, 0, part)


@pytest.mark.parametrize(
    ("part", "make"),
    [
        (chunk(b"prVt", b"vendor"), in_png),
        (chunk(b"sBIT", b"\5"), in_png),
        (chunk(b"pCAL", b"height\0" + bytes(10)), in_png),
        (chunk(b"iTXt", b"Comment\0\0\0fr\0Remarque\0bonjour"), in_png),
        (b"PSAI\4\0\0\0data", with_webp_chunk),
        (
            b"!\xff\x0bImageMagick\x07gamma=1\0",
            lambda p: pillow_bytes(SMALL, "gif")[:-1] + p + b";",
        ),
    ],
    ids=range(6),
)
def test_a_vendor_block_is_kept(part, make):
    out, _ = rewritten(make(part))
    assert (part in out, losses(make(part))) == (True, [])
    assert_array_equal(opened(out).convert("RGB"), opened(make(part)).convert("RGB"))


def test_every_comment_of_a_gif_is_kept():
    content = pillow_bytes(SMALL, "gif", comment="first")[:-1] + b"!\xfe\4last\0;"
    assert opened(rewritten(content)[0]).info["comment"] == b"first\nlast"


@pytest.mark.parametrize(("text", "encoding"), [("5 Å\u2009step", "utf-8"), ("5 µm", "latin-1")])
def test_a_pgm_comment_keeps_its_bytes_and_its_meaning(text, encoding):
    content = f"P5\n#{text}\n1 1\n255\na".encode(encoding)
    assert rewritten(content)[0] == content
    as_png = rewritten(content, "png")[0]
    assert opened(as_png).info["Comment"] == text
    assert f"\n# {text}\n".encode() in rewritten(as_png, "pgm")[0]


def test_a_webp_with_bad_exif_is_read_and_keeps_it():
    content = pillow_bytes(SMALL, "webp", lossless=True, exif=b"Exif\0\0garbage!!!!")
    assert_array_equal(picture(content).pixels, SMALL)
    assert b"garbage!!!!" in rewritten(content)[0]


def test_a_gif_frame_beyond_the_screen_counts_towards_the_limit(monkeypatch):
    content = bytearray(pillow_bytes(SMALL, "gif"))
    content[6:10] = struct.pack("<HH", 4, 4)
    assert_array_equal(picture(bytes(content)).pixels, SMALL)
    struct.pack_into("<HH", content, content.index(b",\0\0\0\0\x08\0\x08\0") + 5, 30_000, 30_000)
    monkeypatch.setattr(Image.Image, "__init__", lambda _: pytest.fail("Pillow opened the file"))
    with pytest.raises(TvcliError, match="900,000,000 pixels"):
        io.read(bytes(content), io.ReadOptions(max_pixels=1000))


@pytest.mark.parametrize("options", [{}, {"lossless": True}, {"xmp": b"<a/>"}])
def test_the_size_of_a_webp_comes_from_its_header(options):
    (header,) = io.inspect(pillow_bytes(ramp(9, 300), "webp", **options)).pictures
    assert header.shape[:2] == (9, 300)
    assert header.dtype == np.uint8
