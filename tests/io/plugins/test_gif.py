"""GIF."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.io.making import ICC, XMP, opened, pillow_bytes, ramp, rewritten, shown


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


def test_a_gif_that_plays_once_still_does():
    first, second = Image.new("L", (4, 4), 0), Image.new("L", (4, 4), 99)
    content = pillow_bytes(first, "gif", save_all=True, append_images=[second])
    assert "loop" not in opened(rewritten(content)[0]).info
    assert opened(rewritten(content, "webp")[0]).info["loop"] == 1


def test_gif_says_when_it_loses_colours():
    out, warnings = rewritten(pillow_bytes(ramp(), "png"), "gif")
    assert "256 colours" in warnings[0]
    assert_allclose(shown(out), ramp(), atol=16)
