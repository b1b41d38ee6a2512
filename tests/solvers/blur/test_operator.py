import numpy as np
import pytest
from scipy import ndimage

from tvcli.parallel.team import Team
from tvcli.solvers.blur import Blur, blurred, convolution


def random(*shape):
    return np.random.default_rng(shape).random(shape)


def normalised(psf):
    return psf / psf.sum()


PSFS = {
    "dense": (random(5, 7), convolution.Direct),
    "even": (random(4, 2), convolution.Direct),
    "row": (random(1, 6), convolution.Direct),
    "shift": (np.eye(1, 25).reshape(5, 5), convolution.Direct),
    "diagonal": (np.eye(21), convolution.Direct),
    "product": (random(9, 1) * random(1, 12), convolution.Separable),
    "box": (np.ones((9, 9)), convolution.Separable),
    "large": (random(20, 23), convolution.Fourier),
}
each_psf = pytest.mark.parametrize(
    "psf", [normalised(psf) for psf, _ in PSFS.values()], ids=list(PSFS)
)
each_shape = pytest.mark.parametrize("shape", [(23, 24), (101, 230), (6, 7)])


@pytest.mark.parametrize("name", PSFS)
def test_each_kind_of_psf_gets_its_fastest_convolution(name):
    psf, expected = PSFS[name]
    assert convolution.fastest(normalised(psf)) is expected


@each_psf
@each_shape
@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 2e-6), (np.float64, 1e-14)])
def test_blur_is_scipys_reflecting_convolution(psf, shape, dtype, error):
    u = random(*shape).astype(dtype)
    result = blurred(u, psf)
    assert result.dtype == dtype
    np.testing.assert_allclose(result, ndimage.convolve(u, psf, mode="reflect"), atol=error, rtol=0)


@each_psf
@each_shape
def test_adjoint_identity_holds_to_round_off(psf, shape):
    u, r = np.random.default_rng(0).normal(size=(2, *shape))
    blur, back = Blur(psf, shape, np.float64, Team()), np.empty(shape)
    for _ in range(2):  # the second time, the buffers hold the first's leavings
        blur.adjoint(r, back)
        assert np.vdot(u, back) == pytest.approx(np.vdot(blurred(u, psf), r), abs=1e-11)


@each_psf
def test_threads_do_not_change_a_pixel(psf):
    def both_ways(threads):
        u = random(401, 500).astype(np.float32)
        with Team(threads) as team:
            blur = Blur(psf, u.shape, u.dtype, team)
            blur.apply(u, u)
            blur.adjoint(u, u)
        return u

    np.testing.assert_array_equal(both_ways(1), both_ways(3))
