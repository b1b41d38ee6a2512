import numpy as np
import pytest

from tests.reference import divergence, gradient
from tests.solvers.curvature import reference
from tvcli.parallel.team import Team
from tvcli.solvers.curvature.level import StaggeredLevel
from tvcli.solvers.curvature.model import LevelCoefficients

LAMBDA, GAMMA, BETA = MODEL = 0.02, 5.0, 1e-3
ELL = LAMBDA / GAMMA
SHAPES = [(1, 1), (1, 9), (9, 1), (2, 2), (3, 2), (6, 7), (5, 37)]


def random_level(shape, dtype=np.float64, averages=False):
    rng = np.random.default_rng(0)
    f, u = rng.uniform(0, 0.3, (2, *shape)).astype(dtype)
    w = (rng.uniform(-1, 1, (2, *shape)) * reference.inner(shape)).astype(dtype)
    # The work planes start dirty, as they are in the middle of a solve.
    return StaggeredLevel(
        LevelCoefficients(ELL, GAMMA, BETA, averages),
        f,
        u,
        w,
        rng.random((5, *shape)).astype(dtype),
        Team(),
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("dtype", "within"), [(np.float32, 1e-5), (np.float64, 1e-13)])
@pytest.mark.parametrize("averages", [False, True])
def test_residual_and_energy_match_numpy(shape, dtype, within, averages):
    level = random_level(shape, dtype, averages)
    state = [part.astype(float) for part in (level.f, level.u, level.w)]
    cells, omegas = reference.residuals(*state, *MODEL, averages)
    norms = level.residual()
    assert level.work[2] == pytest.approx(cells, abs=within)
    assert GAMMA * level.work[:2] == pytest.approx(omegas, abs=within)
    assert norms.residual == pytest.approx((cells**2).sum(), rel=10 * within)
    assert norms.energy(level.model) == pytest.approx(reference.energy(*state, *MODEL), rel=within)


@pytest.mark.parametrize("shape", SHAPES)
def test_coloured_sweep_matches_numpy(shape):
    level = random_level(shape)
    f, u, w = level.f, level.u.copy(), level.w.copy()
    g = reference.faces(u, BETA)[1]
    for axis, colour in np.ndindex(2, 2):
        change = reference.residuals(f, u, w, *MODEL)[1] / (GAMMA * g * g + 2 * LAMBDA)
        w[axis] += change[axis] * (np.indices(shape)[axis] % 2 == colour)
    share = 8 * ELL / (g * g + 8 * ELL)
    stiffness = GAMMA * share * (1 + (share * w) ** 2) * reference.inner(shape)
    diagonal = 1 + sum(part + np.roll(part, 1, axis) for axis, part in enumerate(stiffness))
    r, d = reference.residuals(f, u, w, *MODEL)[0], np.zeros(shape)
    for colour in (0, 1):
        change = (r - d + divergence(stiffness * gradient(d))) / diagonal
        d += change * (np.indices(shape).sum(axis=0) % 2 == colour)

    last = f.copy()
    level.relax_faces()
    level.run(level.cell_pass(last, step=0.7, momentum=0.5))
    assert level.w == pytest.approx(w)
    assert last == pytest.approx(u + 0.7 * d)
    assert level.u == pytest.approx(last + 0.5 * (last - f))


@pytest.mark.parametrize("shape", SHAPES[:-1])
@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize(("averages", "zeta", "eta"), [(False, 1, 1), (True, 2, 3)])
def test_the_papers_sweeps_match_numpy(shape, local, averages, zeta, eta, monkeypatch):
    monkeypatch.setattr("tvcli.solvers.curvature.level.STRIP_PIXELS", 14)
    level = random_level(shape, averages=averages)
    u, w = level.u.copy(), level.w.copy()
    reference.sweep_boxes(level.f, u, w, *MODEL, averages, local=local, zeta=zeta, eta=eta)
    level.sweep_locally(zeta=zeta, eta=eta) if local else level.sweep_globally(zeta)
    assert level.u == pytest.approx(u)
    assert level.w == pytest.approx(w)
