"""Our own parsers give a result or one clean error for any bytes, within a bound on memory."""

import struct
import tracemalloc
import zlib
from io import BytesIO

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.io.making import chunk, picture, pillow_bytes, png_bytes, ramp, rewritten
from tvcli import io
from tvcli.errors import TvcliError
from tvcli.io import exif
from tvcli.io.exif import ifd
from tvcli.io.exif.ifd import Dialect, Tag
from tvcli.io.plugins.png import ancillary

seeded = settings(max_examples=60, derandomize=True, database=None, deadline=None)
BYTES = st.binary(max_size=40)
NUMBER = st.integers(0, 90) | st.integers(0, 2**32 - 1)
JPEG = pillow_bytes(ramp(8, 8), "jpeg")


def converted(content):
    """The document after writing it in several formats, or None after a clean refusal."""
    try:
        document = io.read(content, io.ReadOptions(max_pixels=10**5))
    except TvcliError as error:
        message = str(error)
    else:
        for format in dict.fromkeys([document.format, "tiff", "png"]):
            io.write(document, stream := BytesIO(), format)
            assert io.read(stream.getvalue()).pictures
        return document
    assert (";" in message, "\n" in message) == (True, False)
    return None


@st.composite
def exif_blocks(draw):
    """A valid header, and a directory whose types, counts and offsets are arbitrary."""
    dialect = Dialect(draw(st.sampled_from("<>")))
    codes = st.sampled_from([270, 271, 274, 282, 283, 296, ifd.EXIF, ifd.GPS, 40965])
    fields = st.tuples(codes, st.integers(0, 19), st.integers(0, 3) | NUMBER, NUMBER)
    entries = [struct.pack(dialect.order + "HHII", *e) for e in draw(st.lists(fields, max_size=6))]
    return b"".join([dialect.header(8), dialect.count.pack(len(entries)), *entries, draw(BYTES)])


@seeded
@given(exif_blocks() | BYTES)
def test_no_exif_block_stops_a_picture(block):
    assert converted(png_bytes([b"\1\2"], 2, 8, 0, chunk(b"eXIf", block)))
    upright = exif.amended(block, {ifd.ORIENTATION: Tag.of(ifd.SHORT, 3)})
    assert exif.orientation(exif.parse(upright)) == 3


def test_exif_tags_that_share_their_bytes_cannot_fill_the_memory():
    entries = [struct.pack("<HHII", code, 7, 60_000, 0) for code in range(5000)]
    block = b"II*\0\x08\0\0\0" + struct.pack("<H", 5000) + b"".join(entries)
    tracemalloc.start()
    exif.parse(block)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * len(block)


ANCILLARY = [
    b"iCCP",
    b"eXIf",
    b"pHYs",
    b"tEXt",
    b"zTXt",
    b"iTXt",
    b"bKGD",
    b"gAMA",
    b"cHRM",
    b"sBIT",
]
KEYS = [b"", b"Comment\0", b"Title\0\0", b"XML:com.adobe.xmp\0\1\0\0\0", b"Raw profile type exif\0"]
BODIES = st.builds(bytes.__add__, st.sampled_from(KEYS), BYTES | BYTES.map(zlib.compress))


@seeded
@given(st.lists(st.builds(chunk, st.sampled_from(ANCILLARY), BODIES), max_size=4))
def test_no_ancillary_png_chunk_changes_the_pixels(chunks):
    (read,) = converted(png_bytes([b"\7"], 1, 8, 0, *chunks)).pictures
    assert read.pixels.tolist() == [[7]]


CRITICAL = st.sampled_from([b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"acTL", b"fcTL", b"fdAT", b"IEND"])


@seeded
@given(st.lists(st.builds(chunk, CRITICAL, BYTES) | BYTES, max_size=4), st.sampled_from([0, 2, 3]))
def test_any_png_chunks(chunks, colour):
    document = converted(png_bytes([bytes(3 if colour == 2 else 1)], 1, 8, colour, *chunks))
    assert document is None or document.pictures[0].size("X") == 1


def test_compressed_png_text_is_unpacked_once_and_within_a_limit(monkeypatch):
    monkeypatch.setattr(ancillary, "_LONGEST_TEXT", 1000)
    long = chunk(b"zTXt", b"Comment\0\0" + zlib.compress(bytes(1001)))
    document = io.read(png_bytes([b"\7"], 1, 8, 0, *[long] * 3))
    assert document.pictures[0].metadata.comment is None
    assert document.warnings == ("the zTXt chunk is damaged, and is left out",)


WORDS = st.sampled_from([b"0", b"1", b"2", b"255", b"65535", b"9" * 30, b"-1", b"#\x85 1\n", b"P2"])


@seeded
@given(st.integers(1, 6), st.lists(WORDS | BYTES, max_size=8))
def test_any_pnm_header(kind, words):
    document = converted(b"P%d 1 " % kind + b" ".join(words))
    assert document is None or document.pictures[0].size("X") == 1


@seeded
@given(
    st.lists(st.integers(0, 65535), min_size=1, max_size=6),
    st.sampled_from([" ", "\r\n", "\t#1\n"]),
)
def test_plain_pnm_values_survive_any_spacing(values, gap):
    content = gap.join(map(str, ["P2\n", len(values), 1, 65535, *values])).encode()
    assert picture(rewritten(content)[0]).pixels.tolist() == [values]


@pytest.mark.parametrize("filler", [b" ", b"#", b"# \n", b"1"])
def test_a_long_pnm_header_is_refused_without_backtracking(filler):
    assert converted(b"P5 1" + filler * 300_000) is None


SIGNATURES = [b"", b"JFIF\0", b"Exif\0\0", b"MPF\0", b"ICC_PROFILE\0"]


@seeded
@given(st.integers(0xE0, 0xE2), st.sampled_from(SIGNATURES), exif_blocks() | BYTES, BYTES)
def test_no_jpeg_segment_stops_a_picture(marker, signature, body, trailer):
    segment = struct.pack(">BBH", 0xFF, marker, len(signature + body) + 2) + signature + body
    assert converted(JPEG[:2] + segment + JPEG[2:] + trailer)
