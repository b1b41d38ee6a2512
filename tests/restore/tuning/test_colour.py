"""With no parameters, `curvature` and `roe` leave colour as even as `denoise` does."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import tvcli
from tests.images import as_uint8
from tests.reference import psnr
from tvcli.restore.planes.split import OPPONENT

CLEAN = np.full((160, 160, 3), (170.0, 165, 160))
CLEAN[50:110] = 55, 55, 70


def photograph():
    """A camera's noise is strongest in the shadows, and coarser in chroma than in luma."""
    white = np.random.default_rng(0).normal(size=(3, 160, 160))
    planes = [gaussian_filter(plane, blur) for plane, blur in zip(white, (0.5, 1, 1), strict=True)]
    noise = np.dstack([plane / plane.std() for plane in planes]) @ OPPONENT
    return as_uint8(CLEAN + noise * np.where(CLEAN[..., :1] < 100, 14, 7))


def colour_error(image):
    """The distance from the true colour at each pixel of the shadow, away from its edges."""
    return np.linalg.norm((image - CLEAN)[56:104] @ OPPONENT[1:].T, axis=2)


@pytest.mark.parametrize("method", [tvcli.curvature, tvcli.roe])
def test_a_shadow_has_no_dots_and_no_mottle(method):
    ours, tv = method(photograph()).image, tvcli.denoise(photograph()).image
    assert colour_error(ours).max() < 1.5 * colour_error(tv).max()
    assert colour_error(ours).mean() < 1.5 * colour_error(tv).mean()
    assert psnr(CLEAN, ours) > psnr(CLEAN, tv) - 0.6
