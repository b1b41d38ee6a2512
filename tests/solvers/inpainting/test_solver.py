import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from benchmarks.measure import peak_bytes
from tests.images import noisy, scene
from tvcli.parallel.team import Team
from tvcli.solvers import gaps
from tvcli.solvers.base import Problem
from tvcli.solvers.driver import drive
from tvcli.solvers.inpainting import Inpainting, _smooth, smooth, solver


def test_relaxation_converges_to_the_spline():
    image, holes = scene(37, 45), np.random.default_rng(0).random((37, 45)) < 0.3
    holes[10:14], holes[:5, :4], holes[20:30, 30:40] = True, True, True
    steps = [sparse.diags([-1.0, 1.0], [0, 1], (size - 1, size)) for size in (45, 37)]
    laplacian = sparse.kronsum(*(step.T @ step for step in steps))
    rows = (laplacian @ laplacian + smooth.TENSION * laplacian).tocsr()[holes.ravel()]
    expected = spsolve(rows[:, holes.ravel()], -rows[:, ~holes.ravel()] @ image[~holes])
    u = image * ~holes
    _smooth.relax(u, *smooth.positions(holes), smooth.TENSION, smooth.OVER_RELAXATION, 2000)
    assert np.array_equal(u[~holes], image[~holes])
    np.testing.assert_allclose(u[holes], expected, atol=1e-4)


def test_a_slope_continues_across_a_wide_hole():
    slope = np.add.outer(np.arange(200.0), np.arange(200.0) / 2)
    u = slope.copy()
    u[50:150, 60:170] = np.nan
    known = np.isfinite(u)
    gaps.fill(u)
    assert np.abs(u - slope).max() > 30
    smooth.fill_smoothly(u, known)
    assert np.abs(u - slope).max() < 3


def test_the_trend_of_a_slope_is_the_slope():
    u = np.add.outer(2 * np.arange(64.0), np.arange(80.0))
    smooth.subtract_trend(u)
    np.testing.assert_allclose(u[8:-8, 8:-8], 0, atol=1e-9)


@pytest.mark.parametrize("number", [0, 3])
def test_a_pass_equals_one_with_numpys_complex_transform(number):
    u = (noisy(scene(150, 29)) / 100).astype(np.float32)
    holes = np.random.default_rng(0).random(u.shape) < 0.01
    window = np.sin(np.pi * (np.arange(16) + 0.5) / 16) ** solver.WINDOW_POWER
    wave = window / np.sqrt(np.mean(window**2)) * np.exp(-1j * np.pi * np.arange(16) / 16)
    taper, padded = np.outer(wave, wave), np.pad(u, 16, "symmetric")
    sums, weights = np.zeros((2, *padded.shape))
    for top in range(3 * number % 8, len(padded) - 15, 8):
        for left in range(5 * number % 8, padded.shape[1] - 15, 8):
            block = np.s_[top : top + 16, left : left + 16]
            spectrum = np.fft.fft2(padded[block] * taper, norm="ortho")
            gain = np.abs(spectrum) ** 2 / (np.abs(spectrum) ** 2 + 0.3**2)
            gain[np.ix_([0, -1], [0, -1])] = 1
            sums[block] += (
                np.fft.ifft2(spectrum * gain, norm="ortho") * taper.conj()
            ).real / gain.sum()
            weights[block] += np.abs(taper) ** 2 / gain.sum()
    average = sums[16:-16, 16:-16] / weights[16:-16, 16:-16]

    blocks = solver._Blocks(u, smooth.positions(holes), Team())
    blocks.advance(0.3, number)
    expected = u + solver.OVER_RELAXATION * holes * (average - u)
    np.testing.assert_allclose(blocks.inside, expected, atol=1e-4)


def test_memory_is_as_declared_and_threads_change_nothing():
    image = noisy(scene(400, 500)).astype(np.float32)
    problem = Problem(image, np.random.default_rng(0).random(image.shape) < 0.05)
    method = Inpainting(contrast=50, max_iter=2)
    with Team(3) as team:
        threaded = drive(method, problem, team).image

    def compare():
        assert np.array_equal(drive(method, problem, Team()).image, threaded)

    declared = method.bytes_per_pixel(image.dtype, 2) * method.working_pixels(image.shape)
    assert 0.75 < peak_bytes(compare) / declared <= 1
