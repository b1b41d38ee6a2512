"""What holds across the ordinary picture formats."""

import itertools
from io import BytesIO

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps, ImageSequence

from tests.io import making
from tests.io.making import ICC, XMP, noise, opened, picture, pillow_bytes, ramp, rewritten
from tvcli import io

TAGGED = ["png", "jpeg", "webp", "tiff"]


def shown(content):
    return np.asarray(ImageOps.exif_transpose(opened(content)).convert("RGB"), int)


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


def test_metadata_too_long_for_jpeg_is_named():
    content = pillow_bytes(ramp(), "webp", xmp=b" " * 70000)
    assert rewritten(content, "jpeg")[1] == [
        "JPEG output does not keep the XMP data, which is over 64 kB"
    ]


def test_jpeg_keeps_its_segments():
    iptc = b"\xff\xed\x00\x10Photoshop 3.0\0"
    out, _ = rewritten(pillow_bytes(ramp(), "jpeg", quality=30, extra=iptc, comment="Hi"))
    image = opened(out)
    assert iptc in out
    assert image.info["comment"] == b"Hi"


@pytest.mark.parametrize("format", ["jpeg", "webp"])
def test_quality_is_heeded(copy, tmp_path, format):
    Image.fromarray(noise((32, 32, 3))).save("a.png")
    copy("a.png", f"high.{format}")
    copy("a.png", f"low.{format}", "--quality", 20)
    high, low = ((tmp_path / f"{name}.{format}").stat().st_size for name in ("high", "low"))
    assert low < high / 2


def test_a_quality_that_has_no_effect_gets_a_warning(copy):
    Image.fromarray(ramp()).save("a.png")
    assert "--quality has no effect on PNG" in copy("a.png", "b.png", "--quality", 20)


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


def test_gif_rounds_timing_to_the_nearest_and_says_so():
    first, second = Image.new("L", (4, 4), 0), Image.new("L", (4, 4), 99)
    content = pillow_bytes(first, "png", save_all=True, append_images=[second], duration=17)
    out, (warning,) = rewritten(content, "gif")
    assert opened(out).info["duration"] == 20
    assert "timing" in warning


@pytest.mark.parametrize("between", ["gif", "bmp"])
@pytest.mark.parametrize("pixels", [ramp(8, 8), ramp(8, 8)[..., [0, 0, 0]]])
def test_gif_and_bmp_keep_a_profile(between, pixels):
    content, warnings = rewritten(pillow_bytes(pixels, "png", icc_profile=ICC), between)
    assert not warnings
    assert_array_equal(shown(content), pixels)
    image = opened(rewritten(content, "png")[0])
    assert (image.mode, image.info["icc_profile"]) == ("RGB", ICC)


def test_gif_keeps_xmp():
    extension = b"!\xff\x0bXMP DataXMP" + XMP + b"\x01" + bytes(range(256))[::-1] + b"\0"
    content = pillow_bytes(ramp(8, 8), "gif")[:-1] + extension + b";"
    out, warnings = rewritten(content)
    assert extension in out
    assert not warnings
    assert_array_equal(shown(out), shown(content))
    assert opened(rewritten(content, "png")[0]).info["xmp"] == XMP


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


def test_a_gif_that_plays_once_still_does():
    first, second = Image.new("L", (4, 4), 0), Image.new("L", (4, 4), 99)
    content = pillow_bytes(first, "gif", save_all=True, append_images=[second])
    assert "loop" not in opened(rewritten(content)[0]).info
    assert opened(rewritten(content, "webp")[0]).info["loop"] == 1


def test_gif_says_when_it_loses_colours():
    out, warnings = rewritten(pillow_bytes(ramp(), "png"), "gif")
    assert "256 colours" in warnings[0]
    assert_allclose(shown(out), ramp(), atol=16)


@pytest.mark.parametrize("format", ["gif", "bmp", "png", "tiff"])
def test_colours_are_read_and_never_indices(format):
    image = Image.fromarray(ramp()).quantize(40)
    assert_array_equal(picture(pillow_bytes(image, format)).pixels, image.convert("RGB"))


@pytest.mark.parametrize(
    ("content", "values", "maximum"),
    [
        (b"P1\n# note\n3 1\n101", [[0, 255, 0]], None),
        (b"P4\n3 1\n\xa0", [[0, 255, 0]], None),
        (b"P2 2 1 1000 0 999", [[0, 999]], 1000),
        (b"P5\n2 1\n255\n\n ", [[10, 32]], None),
        (b"P5\n2 1\n4095\n\x0f\xff\x00\x01", [[4095, 1]], 4095),
        (b"P6\n1 1\n65535\n\x01\x02\x03\x04\x05\x06", [[[258, 772, 1286]]], None),
        (b"Pf\n1 2\n-1.0\n" + np.array([1.5, -2], "<f4").tobytes(), [[-2], [1.5]], None),
    ],
)
def test_netpbm_values_are_never_stretched(content, values, maximum):
    read = picture(content)
    assert (read.pixels.tolist(), read.layout.maximum) == (values, maximum)
    out, _ = rewritten(content)
    assert_array_equal(opened(out), opened(content))
    assert out == content or content[1:2] in b"12"


@pytest.mark.parametrize(
    ("array", "axes", "target", "cause"),
    [
        (noise((4, 5), "uint16"), "YX", "b.jpg", "--dtype uint8"),
        (noise((4, 5), "float32"), "YX", "b.png", "--dtype uint16"),
        (noise((4, 5), "int16"), "YX", "b.png", "clips negatives"),
        (noise((4, 5, 4)), "YXS", "b.jpg", "transparency"),
        (noise((3, 4, 5)), "ZYX", "b.png", "3 frames"),
        (noise((3, 4, 5)), "CYX", "b.png", "3 channels"),
        (noise((2, 4, 5)), "TYX", "b.jpg", "2 frames"),
        (noise((1, 16384)), "YX", "b.webp", "16383 pixels"),
        (noise((4, 5)), "YX", "b.csv", "not an image"),
        (noise(5), "X", "b.png", "not a signal"),
    ],
)
def test_losing_pixels_is_an_error(copy, array, axes, target, cause):
    np.save("a.npy", array)
    assert cause in copy("a.npy", target, "--axes", axes, status=1)


def test_missing_pixels_cannot_become_integers(copy):
    np.save("a.npy", np.float32([[0.5, np.nan]]))
    assert "missing" in copy("a.npy", "b.png", "--dtype", "uint8", status=1)


def test_an_opaque_alpha_may_go():
    content = pillow_bytes(Image.fromarray(ramp()).convert("RGBA"), "png")
    assert_array_equal(opened(rewritten(content, "ppm")[0]), ramp())


def test_types_map_zero_to_zero_and_white_to_white(copy, tmp_path):
    (tmp_path / "a.png").write_bytes(making.png_bytes([bytes([0, 1, 51, 255])], 4, 8, 0))
    copy("a.png", "b.png", "--dtype", "uint16")
    assert imagecodecs.imread("b.png").tolist() == [[0, 257, 13107, 65535]]
    copy("b.png", "c.tif", "--dtype", "float32")
    assert_allclose(tifffile.imread("c.tif"), [[0, 1 / 255, 0.2, 1]], rtol=1e-6)
    np.save("d.npy", np.array([[-0.5, 0.2, 1.5]]))
    assert "clipped" in copy("d.npy", "e.png", "--dtype", "uint8")
    assert imagecodecs.imread("e.png").tolist() == [[0, 51, 255]]
