import math
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import convolve

from tests.images import as_uint8, colour_scene, noisy, scene
from tvcli.errors import MemoryLimitError
from tvcli.parallel.team import Team
from tvcli.picture.layout import Layout
from tvcli.restore.methods.curvature import Curvature
from tvcli.restore.methods.denoise import Denoise
from tvcli.restore.methods.roe import Roe
from tvcli.restore.planes import tiles
from tvcli.restore.run.pipeline import restore


@given(
    shape=st.lists(st.integers(1, 150), min_size=2, max_size=3).map(tuple),
    overlap=st.integers(0, 40),
    spare=st.floats(1, 3),
)
def test_cores_cover_each_pixel_once_with_their_margins(shape, overlap, spare):
    pixels = math.ceil(math.prod(tiles.smallest(shape, overlap)) * spare)
    covered = np.zeros(shape, np.uint8)
    for tile in tiles.cut(shape, overlap, pixels):
        covered[tile.core] += 1
        assert np.prod(tile.shape) <= pixels
        for core, window, size in zip(tile.core, tile.window, shape, strict=True):
            assert 0 <= window.start <= max(0, core.start - overlap)
            assert size >= window.stop >= min(size, core.stop + overlap)
    assert (covered == 1).all()


def solve(method, image, layout, size=1 << 40):
    result = np.empty_like(image)
    return result, restore(method, image, layout, result, Team(), size).solves


def least(method, image, layout):
    with pytest.raises(MemoryLimitError) as refusal:
        solve(method, image, layout, 0)
    return refusal.value.needed


PSF = np.tril(np.ones((7, 7))) / 28
GREY, RGB = Layout("YX"), Layout("YXS", rgb=True)
CASES = {
    "light": (Denoise(weight=10, tol=1e-6), noisy(scene(300, 330)), GREY),
    "heavy": (Denoise(weight=100, tol=1e-6, max_iter=50_000), noisy(scene(40, 1600)), GREY),
    "colour": (Denoise(tol=1e-6, max_iter=50_000), noisy(colour_scene(30, 1500)), RGB),
    "signal": (Denoise(weight=40, tol=1e-6), noisy(scene(1, 5000)[0]), Layout("X")),
    "volume": (
        Denoise(weight=8, tol=1e-6, volume=True),
        noisy(np.stack([scene(20, 300)] * 6)),
        Layout("ZYX"),
    ),
    "psf": (Roe(psf=PSF, sigma=2, tol=1e-6), noisy(convolve(scene(40, 200), PSF), 2), GREY),
    "curvature": (Curvature(sigma=20, tol=1e-5), noisy(scene(40, 900)), GREY),
}


@pytest.mark.parametrize("case", CASES)
def test_the_smallest_tiles_leave_no_seam(case):
    method, image, layout = CASES[case]
    image = as_uint8(image)
    whole, whole_solves = solve(method, image, layout)
    tiled, solves = solve(method, image, layout, least(method, image, layout))
    assert len(solves) > len(whole_solves)
    assert all(solve.tile for solve in solves)
    assert not any(solve.tile for solve in whole_solves)
    assert np.abs(whole.astype(int) - tiled).max() <= 1
    # One noise estimate and one weight serve every tile.
    settings = [
        {(s.plane, s.sigma, str(s.parameters)) for s in run} for run in (solves, whole_solves)
    ]
    assert settings[0] == settings[1]


def test_one_byte_under_the_least_is_refused():
    method, image, layout = CASES["light"]
    with pytest.raises(MemoryLimitError):
        solve(method, image, layout, least(method, image, layout) - 1)


@pytest.mark.parametrize(("side", "threads"), [(32, 1), (200, 2)])
def test_only_planes_large_enough_to_gain_run_side_by_side(side, threads):
    stack, seen = noisy(np.stack([scene(side)] * 6)), set()

    def observe(*_):
        seen.add(threading.get_ident())
        time.sleep(0.01)  # so that a free thread has its chance

    alone, shared = np.empty((2, *stack.shape))
    restore(Denoise(weight=5), stack, Layout("TYX"), alone, Team(1))
    with Team(2) as team:
        restore(Denoise(weight=5), stack, Layout("TYX"), shared, team, callback=observe)
    assert len(seen) == threads
    np.testing.assert_array_equal(shared, alone)
