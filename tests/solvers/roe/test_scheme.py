"""The kernels against their NumPy twin, and against solutions that are known."""

import numpy as np
import pytest
from scipy import ndimage

from tests.images import noisy, scene
from tests.reference import gradient, norm
from tests.solvers.roe import twin
from tvcli.parallel.team import Team
from tvcli.solvers.roe.scheme import INTEGRATORS, StageSettings, UpwindScheme

each_order = pytest.mark.parametrize("order", [1, 2, 3])


def marched(f, settings, steps=1, psf=None, integrator=None):
    scheme = UpwindScheme(f, psf, settings, INTEGRATORS[integrator or settings.order], Team())
    for _ in range(steps):
        scheme.step()
    return scheme


@each_order
@pytest.mark.parametrize("shape", [(21, 70), (1, 40), (40, 1), (2, 3), (1, 1)])
@pytest.mark.parametrize("published", [False, True])
def test_steps_are_the_twins(order, shape, published):
    f = noisy(scene(*shape))
    if not published:
        settings = StageSettings(order, 0.05, 9, floor=9, dt=0.1)
    elif min(shape) > 1:
        settings = StageSettings(order, 0.05, 1e-30, cutoff=9, dt=0.1)
    else:
        settings = StageSettings(order, 0.05, 9, dt=0.1)
    u = f
    for _ in range(4):
        u = twin.step(u, f, lambda_=0.05, beta=9, order=order, dt=0.1, published=published)
    error = 2e-3 if order == 3 else 1e-10  # PHM's logarithm is a series in the kernel
    np.testing.assert_allclose(marched(f, settings, 4).u, u, atol=error, rtol=0)


def test_a_blurred_step_is_the_twins():
    f, psf = noisy(scene(7, 8)), np.random.default_rng(0).dirichlet(np.ones(15)).reshape(3, 5)
    pixels = np.eye(f.size).reshape(-1, *f.shape)
    k = np.transpose([ndimage.convolve(pixel, psf, mode="reflect").ravel() for pixel in pixels])

    def pull(u, f):
        return (k.T @ (k @ u.ravel() - f.ravel())).reshape(f.shape)

    u = twin.step(f, f, lambda_=0.1, beta=9, order=2, dt=0.05, pull=pull)
    scheme = marched(f, StageSettings(2, 0.1, 9, floor=9, dt=0.05), psf=psf)
    np.testing.assert_allclose(scheme.u, u, atol=1e-10, rtol=0)
    assert scheme.residual == pytest.approx(np.sqrt(np.mean((k @ u.ravel() - f.ravel()) ** 2)))


@each_order
@pytest.mark.parametrize("r", [1, -1])
@pytest.mark.parametrize("axis", [0, 1])
def test_each_reconstruction_has_its_order(order, r, axis):
    def error(n):
        u = np.expand_dims(np.tan(np.arange(n + 1) / n), axis)
        # With S cut off, λ = dt = 1 and u − f = ±1, an Euler step is ∓G.
        settings = StageSettings(order, 1, 1, cutoff=np.inf, dt=1)
        scheme = UpwindScheme(u - r, None, settings, INTEGRATORS[1], Team())
        scheme.u[...] = u
        scheme.step()
        return abs((r * n * (u - scheme.u)).flat[n // 2] - 1 / np.cos(0.5) ** 2)

    assert np.log2(error(256) / error(512)) == pytest.approx(order, abs=0.1)


@each_order
def test_each_integrator_has_its_order(order):
    """With a huge β and no fit it is the heat equation, under which a cosine only decays."""
    wave = np.cos(np.pi * (np.arange(8) + 0.5) / 4)[None]
    exact = wave * np.exp(-(2 - np.sqrt(2)))

    def error(steps):
        return np.abs(
            marched(wave, StageSettings(order, 0, 1e30, dt=1 / steps), steps).u - exact
        ).max()

    assert np.log2(error(32) / error(64)) == pytest.approx(order, abs=0.03)


@pytest.mark.parametrize("rows", [1, 9, 27])
def test_a_step_in_strips_extrapolates_and_measures_the_whole_plane(monkeypatch, rows):
    monkeypatch.setattr("tvcli.solvers.roe.scheme.STRIP_PIXELS", 1)
    f = np.random.default_rng(0).normal(0, 10, (rows, 300))
    settings = StageSettings(3, 0.05, 9, floor=9, dt=0.1)
    scheme = UpwindScheme(f, None, settings, INTEGRATORS[1], Team())
    change, own = scheme.step(momentum=0.5)
    step = 0.1 * twin.rate(f, 0 * f, 0.05, 9, 3, published=False)
    u = f + 1.5 * step
    np.testing.assert_allclose(scheme.u, u, atol=1e-4)
    size = np.sqrt(np.mean(step**2))
    assert (own, change, scheme.residual) == pytest.approx((size, 1.5 * size, 1.5 * size), rel=1e-4)
    assert scheme.variation == pytest.approx(norm(gradient(u)).sum(), rel=1e-5)
