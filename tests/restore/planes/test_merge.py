"""Changes of sample type, nodata values and premultiplied alpha."""

import numpy as np
import pytest

from tests.images import noisy
from tvcli.errors import TvcliError
from tvcli.parallel.team import Team
from tvcli.picture.layout import Layout
from tvcli.restore.methods.denoise import Denoise
from tvcli.restore.methods.inpaint import Inpaint
from tvcli.restore.run.pipeline import restore
from tvcli.solvers import gaps


def convert(source, dtype, layout=None, weight=0):
    target = np.empty(source.shape, dtype)
    return target, restore(Denoise(weight=weight), source, layout or Layout("X"), target, Team())


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (np.uint8([0, 1, 255]), np.uint16([0, 257, 65535])),
        (np.uint16([0, 385, 386, 65535]), np.uint8([0, 1, 2, 255])),
        (np.uint8([0, 51, 255]), np.float32([0, 0.2, 1])),
        (np.float32([0.2, 0.4]), np.uint8([51, 102])),
        (np.int16([-32767, 0, 32767]), np.float64([-1, 0, 1])),
        (np.int8([0, 127]), np.uint32([0, 2**32 - 1])),
        (np.array([False, True]), np.uint8([0, 255])),
        (np.float64([-7e5, 1e-3]), np.float32([-7e5, 1e-3])),
    ],
)
def test_white_maps_to_white_whatever_the_content(source, expected):
    target, restored = convert(source, expected.dtype)
    np.testing.assert_allclose(target, expected, rtol=1e-6)
    assert not restored.clipped


def test_a_twelve_bit_white_maps_to_white():
    target, restored = convert(np.uint16([0, 4095]), "u1", Layout("X", maximum=4095))
    assert (target.tolist(), restored.layout.maximum) == ([0, 255], None)


@pytest.mark.parametrize("weight", [0, 1e-6])
def test_what_does_not_fit_is_clipped_and_noted(weight):
    target, restored = convert(np.float32([-1, 0.6, 300]), "u1", weight=weight)
    assert (target.tolist(), restored.clipped) == ([0, 153, 255], True)


def test_nan_never_turns_into_a_number():
    with pytest.raises(TvcliError, match="missing pixels"):
        convert(np.float32([np.nan, 1]), "u1")


def test_nodata_survives_a_change_of_type_and_gains_no_pixels():
    target, restored = convert(np.float32([-9999, 0, 1, np.nan]), "u1", Layout("X", nodata=-9999))
    assert (target.tolist(), restored.layout.nodata, restored.clipped) == ([0, 1, 255, 0], 0, False)


def test_data_is_not_smoothed_onto_the_nodata_value():
    source = np.tile(np.int16([-3, 3]), (20, 10))
    source[5, 5] = 0
    target, _ = convert(source, "i2", Layout("YX", nodata=0), weight=50)
    np.testing.assert_array_equal(target == 0, source == 0)
    assert np.abs(target).max() == 1


def test_one_colour_under_varying_opacity_is_not_smoothed():
    alpha = np.random.default_rng(0).uniform(0.1, 1, (12, 12, 1))
    source = np.dstack([alpha * [0.9, 0.5, 0.2], alpha])
    layout = Layout("YXS", rgb=True, alpha=3, premultiplied=True)
    np.testing.assert_allclose(convert(source, "f8", layout, weight=0.5)[0], source, atol=1e-9)


@pytest.mark.parametrize("shape", [(1, 77), (45, 77), (5, 9, 77)])
def test_gaps_are_filled_from_their_own_side_of_an_edge(shape):
    plane = noisy(np.broadcast_to(np.where(np.arange(77) < 40, 100.0, 900.0), shape), 1)
    truth = plane.copy()
    plane[..., 3:20] = plane[..., 70:] = np.nan
    assert gaps.fill(plane) == plane.size // 77 * 24
    assert np.abs(plane - truth).max() < 7


@pytest.mark.parametrize("hole", [np.nan, -9999])
def test_what_is_inpainted_need_not_fit_the_new_type(hole):
    source, target = np.full((12, 12), 0.4, np.float32), np.empty((12, 12), np.uint8)
    source[4:7, 4:7] = hole
    method = Inpaint(mask=source < 0) if hole < 0 else Inpaint()
    restored = restore(method, source, Layout("YX"), target, Team())
    assert (np.unique(target).tolist(), restored.clipped) == ([102], False)


def test_a_picture_of_one_bit_may_have_nodata():
    source = np.random.default_rng(0).random((8, 8)) > 0.5
    np.testing.assert_array_equal(convert(source, bool, Layout("YX", nodata=0), 0.5)[0], source)
