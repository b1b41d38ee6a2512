"""What surrounds a JPEG's pixels: segments, trailers, the index of further images, and tables."""

import struct
from io import BytesIO

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence, JpegImagePlugin

from tests.io.making import noise, opened, picture, pillow_bytes, ramp, rewritten
from tvcli import io
from tvcli.errors import TvcliError
from tvcli.picture.document import Private
from tvcli.picture.layout import Layout

PREVIEW, STEREO = 0x010001, 0x020002
VIDEO = b"MotionPhoto_Data\0\0\0\x18ftypmp42" + noise(3000).tobytes()


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def with_index(first, *others, order="<"):
    """An MPO file. Each of `others` is a type and an image."""
    count = 1 + len(others)
    head = b"MPF\0" + (b"II*\0" if order == "<" else b"MM\0*")
    head += struct.pack(order + "IH", 8, 2) + struct.pack(order + "HHII", 0xB001, 4, 1, count)
    head += struct.pack(order + "HHII4x", 0xB002, 7, 16 * count, 38)
    end = len(first) + 4 + len(head) + 16 * count
    entries = struct.pack(order + "3I4x", 0x030000, end, 0)
    for kind, image in others:
        entries += struct.pack(order + "3I4x", kind, len(image), end - 10)
        end += len(image)
    rest = b"".join(image for _, image in others)
    return first[:2] + segment(0xE2, head + entries) + first[2:] + rest


def listed_images(content):
    """The bytes of each later image, as Pillow finds them through the index."""
    image = opened(content)
    base = content.index(b"MPF\0") + 4
    return [content[base + e["DataOffset"] :][: e["Size"]] for e in image._getmp()[0xB002][1:]]


@pytest.mark.parametrize("progressive", [False, True])
def test_a_video_after_the_picture_is_kept_or_named(progressive):
    thumbnail = segment(0xE5, pillow_bytes(ramp(8, 8), "jpeg"))  # it has an end marker of its own
    options = {"progressive": progressive, "restart_marker_rows": 1, "extra": thumbnail}
    content = pillow_bytes(noise((40, 40, 3)), "jpeg", **options) + VIDEO
    out, warnings = rewritten(content)
    assert out.endswith(b"\xff\xd9" + VIDEO)
    assert (thumbnail in out, warnings) == (True, [])
    (warning,) = rewritten(content, "png")[1]
    assert isinstance(warning, io.Loss)
    assert "video" in warning


def test_padding_is_no_loss():
    assert not rewritten(pillow_bytes(ramp(), "jpeg") + bytes(100), "png")[1]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("kind", "other"),
    [
        (PREVIEW, pillow_bytes(ramp(), "jpeg")),
        (0, pillow_bytes(ramp(8, 8), "jpeg")),
        (0, pillow_bytes(ramp()[..., 0], "jpeg")),
        (0, pillow_bytes(ramp(), "jpeg", xmp=b"<apdi:AuxiliaryImageType/>")),
    ],
    ids=["preview", "small map", "full-size grey map", "full-size colour map"],
)
def test_a_preview_or_a_map_is_copied_and_is_still_found(kind, other, order):
    content = with_index(pillow_bytes(ramp(), "jpeg"), (kind, other), order=order) + VIDEO
    out, warnings = rewritten(content)
    assert (listed_images(out), out.endswith(VIDEO), warnings) == ([other], True, [])
    out, (warning,) = rewritten(content, "png")
    assert_array_equal(opened(out), opened(content))
    assert "map" in warning


def test_a_preview_between_two_views_stays_in_its_place():
    left, right, preview = (pillow_bytes(a, "jpeg") for a in (ramp(), ramp()[::-1], ramp(8, 8)))
    content = with_index(left, (PREVIEW, preview), (STEREO, right))
    assert len(io.read(content).pictures) == 2
    kept, view = listed_images(rewritten(content)[0])
    assert (kept, view[-2:]) == (preview, b"\xff\xd9")
    assert view != right
    assert_allclose(opened(view), opened(right), atol=6)


@pytest.mark.parametrize("kind", [0, PREVIEW, STEREO])
def test_an_index_whose_images_were_stripped_is_no_damage(kind):
    other = pillow_bytes(ramp(), "jpeg")
    content = with_index(other, (kind, other))[: -len(other)]
    assert bool(io.read(content).warnings) == (kind == STEREO)
    assert opened(rewritten(content)[0]).format == "JPEG"


def test_every_segment_is_copied_in_order():
    segments = [
        segment(0xE0, b"JFXX\0\x13\1\1abc"),
        *(segment(0xE1, b"Exif\0\0" + bytes([k]) * 60000) for k in range(2)),
        *(segment(0xFE, note) for note in (b"one", b"two")),
    ]
    out, warnings = rewritten(pillow_bytes(ramp(), "jpeg", extra=b"".join(segments)))
    assert (b"".join(segments) in out, warnings) == (True, [])


def test_a_long_profile_is_split_and_joined():
    icc = noise(150_000).tobytes()
    out, _ = rewritten(pillow_bytes(ramp(), "png", icc_profile=icc), "jpeg")
    assert opened(out).info["icc_profile"] == picture(out).metadata.icc == icc


def test_a_file_that_is_cut_short_is_refused():
    with pytest.raises(TvcliError, match="cut short"):
        io.read(pillow_bytes(noise((40, 40, 3)), "jpeg")[:-200])


@pytest.mark.parametrize(
    ("name", "factors"), [("4:4:4", (1, 1)), ("4:2:2", (1, 2)), ("4:2:0", (2, 2))]
)
@pytest.mark.parametrize("turned", [False, True])
def test_the_layout_has_the_tables_of_the_upright_picture(name, factors, turned):
    (exif := Image.Exif())[274] = 6 if turned else 1
    content = pillow_bytes(ramp(), "jpeg", quality=60, subsampling=name, exif=exif)
    luma, chroma = (np.reshape(t, (8, 8)) for t in opened(content).quantization.values())
    tables = picture(content).layout.jpeg
    expected = [(table.T if turned else table).ravel() for table in (luma, chroma, chroma)]
    assert_array_equal(tables.quantisation, expected)
    assert tables.subsampling == (factors[::-1] if turned else factors)


@pytest.mark.parametrize("subsampling", [0, 1, 2])
@pytest.mark.parametrize(("quality", "written"), [(40, 85), (84, 85), (90, 90), (98, 98)])
def test_it_keeps_its_subsampling_and_its_quality_from_85_up(subsampling, quality, written):
    (exif := Image.Exif())[274] = 6
    options = {"subsampling": subsampling, "exif": exif}
    image = opened(rewritten(pillow_bytes(ramp(), "jpeg", quality=quality, **options))[0])
    assert JpegImagePlugin.get_sampling(image) == subsampling
    assert image.quantization == opened(pillow_bytes(ramp(), "jpeg", quality=written)).quantization


def test_from_a_lossless_format_it_has_quality_95_and_full_chroma():
    image = opened(rewritten(pillow_bytes(ramp(), "png"), "jpeg")[0])
    assert JpegImagePlugin.get_sampling(image) == 0
    assert image.quantization == opened(pillow_bytes(ramp(), "jpeg", quality=95)).quantization


@pytest.mark.parametrize("size", [2500, 3000])
def test_from_heic_it_is_at_most_half_as_large_again(size):
    metadata = io.Metadata(private=Private("heic", size))
    source = io.Picture(noise((80, 80, 3)), Layout("YXS", rgb=True), metadata)
    io.write(io.Document((source,), "heic"), stream := BytesIO(), "jpeg")
    assert 1.25 * size < stream.tell() <= 1.5 * size


def test_jpeg_keeps_its_segments():
    iptc = b"\xff\xed\x00\x10Photoshop 3.0\0"
    out, _ = rewritten(pillow_bytes(ramp(), "jpeg", quality=30, extra=iptc, comment="Hi"))
    image = opened(out)
    assert iptc in out
    assert image.info["comment"] == b"Hi"


def test_both_views_of_a_stereo_pair_are_kept():
    left, right = Image.fromarray(ramp()), Image.fromarray(ramp()[::-1])
    out, _ = rewritten(pillow_bytes(left, "mpo", save_all=True, append_images=[right], quality=95))
    views = [np.asarray(view, int) for view in ImageSequence.Iterator(opened(out))]
    assert_allclose(views, [ramp(), ramp()[::-1]], atol=12)


def test_cmyk_is_never_taken_for_rgba():
    content = pillow_bytes(Image.new("CMYK", (8, 8), (200, 100, 0, 51)), "jpeg", quality=100)
    layout = picture(content).layout
    assert (layout.rgb, layout.alpha) == (False, None)
    for format in ("jpeg", "tiff"):
        image = opened(rewritten(content, format)[0])
        assert (image.mode, image.getpixel((0, 0))) == ("CMYK", (200, 100, 0, 51))
    out, warnings = rewritten(content, "png")
    assert opened(out).getpixel((0, 0)) == (44, 124, 204)
    assert "CMYK" in warnings[0]


def test_comments_that_outgrow_a_segment_are_named_when_copies_are_dropped():
    comments = 2 * segment(0xFE, b"a caption " * 4000)
    content = pillow_bytes(ramp(), "jpeg", extra=comments)
    (warning,) = io.read(content, io.ReadOptions(drop_copies=True)).warnings
    assert isinstance(warning, io.Loss)
    assert "does not keep the comment" in warning
