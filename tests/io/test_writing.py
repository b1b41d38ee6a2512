"""What a format refuses to hold, and the quality and type that it gets."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.io import making
from tests.io.making import noise, opened, pillow_bytes, ramp, rewritten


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
