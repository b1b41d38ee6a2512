"""Each solver against SciPy's minimiser of its energy, written out plainly."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import ndimage, optimize

from benchmarks.measure import peak_bytes
from tests.images import noisy, scene
from tvcli.parallel.team import Team
from tvcli.solvers.base import Problem
from tvcli.solvers.deconvolution import PoissonDeconvolution, TvDeconvolution, coarse, poisson, tv
from tvcli.solvers.deconvolution.domain import Domain
from tvcli.solvers.deconvolution.slices import SliceDomain
from tvcli.solvers.driver import drive

CASES = [((9, 11), (3, 4), None), ((1, 30), (1, 5), None), ((3, 4, 5), (3, 2, 3), (2.0, 1.5, 1.0))]


def small_problem(shape, psf_shape):
    rng = np.random.default_rng(0)
    psf = rng.random(psf_shape) ** 3
    psf /= psf.sum()
    clean = 5 + 40 * (ndimage.uniform_filter(rng.random(shape), 3) > 0.5)
    counts = rng.poisson(ndimage.convolve(clean.astype(float), psf)).astype(float)
    return Problem(counts, known=rng.random(shape) > 0.1), psf


def minimised(energy, start, bounds=None):
    def flat(u):
        value, gradient = energy(u.reshape(start.shape))
        return value, gradient.ravel()

    options = {"maxiter": 500, "ftol": 1e-11, "gtol": 1e-9}
    found = optimize.minimize(
        flat, start.ravel(), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return found.x.reshape(start.shape), found.fun


def convolved(u, psf, method=ndimage.convolve):
    """A blur that is periodic along Y and X, with darkness above and below a volume."""
    depth = len(psf) if u.ndim == 3 else 0
    deep = np.pad(u, [(depth, depth)] + [(0, 0)] * (u.ndim - 1))
    return method(deep, psf, mode="wrap")[depth : depth + len(u)]


def padded(problem, domain):
    data, seen = domain.array(), domain.array()
    data[domain.frame], seen[domain.frame] = problem.data, problem.known
    return data, seen


@pytest.mark.parametrize(("shape", "psf_shape", "spacing"), CASES)
def test_tv_deconvolution_finds_the_minimum(shape, psf_shape, spacing):
    problem, psf = small_problem(shape, psf_shape)
    solver = TvDeconvolution(psf=psf, weight=3, contrast=20, spacing=spacing, tol=1e-6)
    domain, corner = solver.domain(problem, Team()), tv.CORNER * 20
    data, seen = padded(problem, domain)
    sides = spacing or (1, 1)
    shifts = [(way, axis, 0.5**0.5 / side) for axis, side in enumerate(sides) for way in (1, -1)]

    def energy(u):
        misfit = seen * (ndimage.convolve(u, psf, mode="wrap") - data)
        slopes = [factor * (np.roll(u, way, axis) - u) for way, axis, factor in shifts]
        length = np.linalg.norm(slopes, axis=0)
        huber = np.where(length < corner, length**2 / (2 * corner), length - corner / 2)
        gradient = ndimage.correlate(misfit, psf, mode="wrap")
        for slope, (way, axis, factor) in zip(slopes, shifts, strict=True):
            flux = 3 * factor * slope / np.maximum(length, corner)
            gradient += np.roll(flux, -way, axis) - flux
        return (misfit**2).sum() / 2 + 3 * huber.sum(), gradient

    expected, least = minimised(energy, domain.array(25))
    solution = drive(solver, problem, Team())
    assert solution.history[-1]["energy"] == pytest.approx(least, rel=1e-4)
    np.testing.assert_allclose(solution.image, expected[domain.frame], atol=0.1)


@pytest.mark.parametrize(("shape", "psf_shape", "spacing"), CASES)
def test_poisson_deconvolution_finds_the_minimum(shape, psf_shape, spacing):
    problem, psf = small_problem(shape, psf_shape)
    mean, weight = 25.0, 0.7
    solver = PoissonDeconvolution(
        psf=psf, weight=weight, mean=mean, spacing=spacing, conserve=False, tol=5e-6, max_iter=400
    )
    domain = solver.domain(problem, Team())
    data, seen = padded(problem, domain)
    sides, axes = spacing or (1, 1), [axis for axis, size in enumerate(shape) if size > 1]
    inner = domain.array()
    inner[tuple(slice(1, -1) if size > 1 else slice(None) for size in shape)] = 1

    def difference(r, axis, way):
        return (np.roll(r, -way, axis) - r) / sides[axis]

    def entries(r, way=1):
        """The Hessian's entries as operators, or with `way` = -1 their adjoints."""
        pure = [difference(difference(r, a, 1), a, -1) for a in axes]
        pairs = combinations(axes, 2)
        return pure + [2**0.5 * difference(difference(r, a, way), b, way) for a, b in pairs]

    def energy(u):
        blurred = np.maximum(convolved(u, psf), 1e-9)
        r = np.sqrt(u + poisson.ROOT_SHIFT * mean)
        norm = np.sqrt(sum(entry**2 for entry in entries(r)) + solver.softness * mean)
        slope = sum(entries(inner * entry / norm, -1)[k] for k, entry in enumerate(entries(r)))
        misfit = blurred - data + data * np.log(np.maximum(data, 1e-9) / blurred)
        gradient = convolved(seen * (1 - data / blurred), psf, ndimage.correlate)
        value = (seen * misfit).sum() + weight * (inner * norm).sum()
        return value, gradient + weight * slope / (2 * r)

    expected, least = minimised(energy, domain.array(mean), optimize.Bounds(poisson.FLOOR * mean))
    solution = drive(solver, problem, Team())
    assert solution.history[-1]["energy"] == pytest.approx(least, rel=1e-3)
    np.testing.assert_allclose(solution.image, expected[domain.frame], atol=0.2, rtol=0.02)


@pytest.mark.parametrize("psf_shape", [(3, 5, 5), (4, 3, 4), (13, 5, 3)])
@pytest.mark.parametrize("symmetric", [False, True])
def test_slices_are_blurred_as_by_a_direct_sum(psf_shape, symmetric):
    rng = np.random.default_rng(0)
    psf = rng.random(psf_shape)
    psf = psf + psf[:, ::-1, ::-1] if symmetric else psf
    domain = SliceDomain((3, 9, 12), (7, 15, 16), psf, float, Team())
    u, r, out = rng.random(domain.shape), domain.array(), domain.array()
    r[domain.frame] = rng.random((3, 9, 12))
    domain.blur(u, out, domain.spectrum())
    np.testing.assert_allclose(out[domain.frame], convolved(u, psf)[domain.frame])
    domain.blur(r, out, domain.spectrum(), adjoint=True)
    np.testing.assert_allclose(out, convolved(r, psf, ndimage.correlate), atol=1e-12)


def test_the_coarse_blur_is_the_fine_one_between_the_transfers():
    rng = np.random.default_rng(0)
    psf, u = rng.random((6, 5)), np.pad(rng.random((6, 6)), 7)
    small, large = (Domain((n, n), (n, n), psf, float, Team()) for n in (20, 40))
    through = coarse.halved(Problem(convolved(coarse.enlarged(u, small, large), psf))).data
    np.testing.assert_allclose(through, convolved(u, coarse.halved_psf(psf)), atol=1e-12)


@pytest.mark.parametrize("kind", [0, 1])
def test_a_saturated_pixel_is_only_a_lower_bound(kind):
    psf, clean = np.outer(*[np.hanning(9)] * 2) / 16, np.pad(np.full((20, 20), 3000.0), 14) + 100
    data = np.minimum(ndimage.convolve(clean, psf), 2400)
    solver = replace(solvers(2)[kind], psf=psf, max_iter=200)
    plain, bounded = (
        drive(replace(solver, ceiling=top), data, Team()).image[17:31, 17:31].mean()
        for top in (np.inf, 2400)
    )
    assert plain < 2450
    assert bounded > 2800


def solvers(ndim):
    common = {"psf": np.ones((5,) * ndim) / 5**ndim, "weight": 1.0, "max_iter": 1}
    return TvDeconvolution(contrast=50, sigma=2, **common), PoissonDeconvolution(mean=90, **common)


@pytest.mark.parametrize("shape", [(500, 400), (16, 80, 90)])
def test_memory_is_as_declared_and_threads_change_nothing(shape):
    data = np.abs(noisy(np.broadcast_to(scene(*shape[-2:]), shape))).astype(np.float32)
    for solver in solvers(len(shape)):
        with Team(3) as team:
            threaded = drive(solver, data, team).image

        def compare(solver=solver, threaded=threaded):
            assert np.array_equal(drive(solver, data, Team()).image, threaded)

        declared = solver.bytes_per_pixel(data.dtype, data.ndim) * solver.working_pixels(shape)
        assert 0.75 < peak_bytes(compare) / declared <= 1
