"""What crosses from one format to another."""

import itertools
from io import BytesIO

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence

from tests.io import making
from tests.io.making import ICC, XMP, noise, opened, picture, pillow_bytes, ramp, rewritten, shown
from tvcli import io

TAGGED = ["png", "jpeg", "webp", "tiff"]


@pytest.mark.parametrize("code", range(1, 9))
@pytest.mark.parametrize("source", TAGGED)
def test_a_picture_shows_the_same_way_up_in_any_format(code, source):
    (exif := Image.Exif())[274] = code
    content = pillow_bytes(ramp(), source, exif=exif, lossless=True)
    assert_array_equal(picture(content).pixels, shown(content))
    for target in (*TAGGED, "bmp", "ppm"):
        out, _ = rewritten(content, target)
        assert_allclose(shown(out), shown(content), atol=6 if target == "jpeg" else 0)


def test_turning_a_picture_turns_its_resolution_and_keeps_the_rest_of_exif():
    exif = Image.Exif()
    exif[274], exif[271] = 6, "Maker"
    exif.get_ifd(0x8769)[34855] = 3200
    xmp = b'<a tiff:Orientation="6"/>'
    out, _ = rewritten(pillow_bytes(ramp(), "jpeg", exif=exif, dpi=(100, 200), xmp=xmp), "png")
    image = opened(out)
    assert image.info["dpi"] == pytest.approx((200, 100), abs=0.02)
    assert image.info["xmp"] == b'<a tiff:Orientation="1"/>'
    exif = image.getexif()
    assert (exif[274], exif[271], exif.get_ifd(0x8769)[34855]) == (1, "Maker", 3200)


@pytest.mark.parametrize(("between", "target"), list(itertools.product(TAGGED, repeat=2)))
def test_metadata_crosses_formats(between, target):
    exif = Image.Exif()
    exif[272] = "Model 7"
    exif.get_ifd(0x8769)[33434] = 0.125
    exif.get_ifd(0x8825)[1] = "N"
    content = pillow_bytes(ramp(), "jpeg", exif=exif, icc_profile=ICC, xmp=XMP, dpi=(300, 150))
    for format in (between, target):
        content, warnings = rewritten(content, format)
        assert not warnings
    image = opened(content)
    exif = image.getexif()
    assert (exif[272], exif.get_ifd(0x8769)[33434], exif.get_ifd(0x8825)[1]) == (
        "Model 7",
        0.125,
        "N",
    )
    assert (image.info["icc_profile"], image.info["xmp"]) == (ICC, XMP)
    dpi = (exif[282], exif[283]) if target == "webp" else image.info["dpi"]
    assert list(map(float, dpi)) == pytest.approx([300, 150], abs=0.02)


def test_what_a_format_cannot_hold_is_named():
    content = pillow_bytes(ramp(), "jpeg", icc_profile=ICC, xmp=XMP, dpi=(300, 300), comment="Hi")
    assert rewritten(content, "ppm")[1] == [
        "PPM output does not keep the ICC profile, XMP data or DPI"
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("source", ["jpeg", "gif", "ppm"])
def test_a_comment_keeps_its_letters_in_another_format(source, encoding):
    comment = (text := "Café, 5 µm – Zürich").encode(encoding)
    content = pillow_bytes(ramp(), source, comment=comment)
    if source == "ppm":
        content = content.replace(b"\n", b"\n# " + comment + b"\n", 1)
    assert opened(rewritten(content, "png")[0]).info["Comment"] == text
    assert making.tiff_file(rewritten(content, "tiff")[0]).pages[0].description == text
    assert opened(rewritten(content, "jpeg")[0]).info["comment"] == comment


def test_metadata_too_long_for_jpeg_is_named():
    content = pillow_bytes(ramp(), "webp", xmp=b" " * 70000)
    assert rewritten(content, "jpeg")[1] == [
        "JPEG output does not keep the XMP data, which is over 64 kB"
    ]


@pytest.mark.parametrize("format", ["png", "webp", "bmp", "tiff"])
@pytest.mark.parametrize("samples", [2, 4])
def test_alpha_and_the_colours_under_it_are_exact(format, samples):
    pixels = noise((9, 7, samples))
    pixels[:3, :, -1] = 0
    out, _ = rewritten(pillow_bytes(pixels, "png"), format)
    assert_array_equal(opened(out).convert("RGBA"), Image.fromarray(pixels).convert("RGBA"))


@pytest.mark.parametrize("source", ["png", "webp", "gif"])
@pytest.mark.parametrize("target", ["png", "webp", "gif"])
@pytest.mark.parametrize("hole", [False, True])
def test_every_frame_is_kept_with_its_timing(source, target, hole):
    frames = np.full((3, 8, 8, 4), 255, np.uint8)
    for index, frame in enumerate(frames):
        frame[..., index] = 40
        frame[index, :4] = 0 if hole else (1, 2, 3, 255)
    first, *rest = map(Image.fromarray, frames)
    options = {"duration": [40, 250, 1000], "loop": 0, "lossless": True, "exact": True}
    options |= {"disposal": 2} if source == "gif" else {}
    content = pillow_bytes(first, source, save_all=True, append_images=rest, **options)
    out, warnings = rewritten(content, target)
    assert not warnings
    decoded = [
        (np.asarray(frame.convert("RGBA")), frame.info["duration"])
        for frame in ImageSequence.Iterator(opened(out))
    ]
    assert [duration for _, duration in decoded] == [40, 250, 1000]
    assert_array_equal([pixels * (pixels[..., 3:] > 0) for pixels, _ in decoded], frames)
    assert opened(out).info["loop"] == 0


@pytest.mark.parametrize("target", ["png", "webp", "gif"])
@pytest.mark.parametrize("first", [0, 2])
def test_frames_that_are_alike_stay_apart(target, first):
    levels = np.arange(256, dtype=np.uint8).reshape(16, 16)
    frames = np.stack([levels, levels, levels // 2, levels, levels])[first:]
    out, warnings = rewritten(making.npy_bytes(frames), target, axes="TYX")
    assert not warnings
    assert_array_equal([each.convert("L") for each in ImageSequence.Iterator(opened(out))], frames)


@pytest.mark.parametrize("target", ["webp", "gif", "bmp"])
def test_a_grey_profile_is_not_put_on_rgb(target):
    content = pillow_bytes(ramp()[..., 0], "png", icc_profile=imagecodecs.cms_profile("gray"))
    out, (warning,) = rewritten(content, target)
    assert b"GRAY" not in out
    assert "grey ICC profile" in warning


def test_lossy_webp_keeps_alpha_exact():
    document = io.read(pillow_bytes(pixels := noise((9, 7, 4)), "png"))
    io.write(document, stream := BytesIO(), "webp", quality=80)
    assert_array_equal(opened(stream.getvalue()).getchannel("A"), pixels[..., 3])


@pytest.mark.parametrize("format", ["gif", "bmp", "png", "tiff"])
def test_colours_are_read_and_never_indices(format):
    image = Image.fromarray(ramp()).quantize(40)
    assert_array_equal(picture(pillow_bytes(image, format)).pixels, image.convert("RGB"))
