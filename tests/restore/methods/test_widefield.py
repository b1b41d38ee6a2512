"""`deblur --optics widefield` removes the haze of simulated and real stacks."""

import numpy as np
import pytest
import tifffile
from scipy import ndimage, signal

import tvcli
from tests.images import data_folder
from tvcli.restore.blur.optics import Microscope

VOXEL = (0.3, 0.13, 0.13)
OPTICS = {"optics": "widefield", "na": 1.45, "wavelength": 461, "refractive_index": 1.512}


def distance(shape, centre):
    return np.linalg.norm((np.indices(shape).T - centre) * VOXEL, axis=-1).T


def counted(light, falloff=0):
    psf = Microscope(1.45, 1.512, 0.461, falloff=falloff).psf(VOXEL, light.shape)
    expected = signal.fftconvolve(light, psf, "same").clip(0)
    return np.random.default_rng(0).poisson(expected).astype("f4") + 100


@pytest.mark.parametrize("falloff", [0, 1.5])
def test_light_returns_to_two_balls_in_proportion(falloff):
    balls = [distance((18, 48, 56), centre) for centre in [(8, 16, 16), (10, 30, 40)]]
    counts = counted(6000.0 * (balls[0] < 1) + 1500 * (balls[1] < 1), falloff)
    result = tvcli.deblur(counts, volume=True, spacing=VOXEL, **OPTICS)
    shares = [(result.image - 100)[ball < 1.3].sum() / (counts - 100).sum() for ball in balls]
    assert result.solves[0].parameters["falloff"] == falloff
    assert shares == pytest.approx([0.8, 0.2], rel=0.08)


def test_a_real_nucleus_loses_its_haze_and_gains_little_grain():
    stack = tifffile.imread(data_folder("stacks") / "dapi.tif").astype("f4")
    result = tvcli.deblur(stack, volume=True, spacing=VOXEL, **OPTICS).image
    inside = ndimage.minimum_filter(stack[20], 9) > 12000
    before, after = (
        np.gradient(each[20], axis=1)[inside].std() / each[20][inside].mean()
        for each in (stack, result)
    )
    light = (result - result.min()).sum(axis=(1, 2))
    assert max(light[0], light[-1]) < 0.2 * light.max()
    assert after < 5 * before
