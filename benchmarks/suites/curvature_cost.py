"""Cycles and memory of `curvature`, and what its coarse grids save."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from time import process_time

import numpy as np

import tvcli
from benchmarks import surfaces
from benchmarks.data import add_noise, camera
from benchmarks.measure import peak_bytes
from benchmarks.report import Table
from tvcli.parallel.team import Team
from tvcli.solvers.curvature import CurvatureSolver
from tvcli.solvers.curvature.accelerated import MULTIGRID_GAMMA, MomentumCycles
from tvcli.solvers.curvature.correction import correct
from tvcli.solvers.curvature.level import StaggeredLevel
from tvcli.solvers.curvature.transfers import coarse_shape, prolong, restrict
from tvcli.solvers.scaling import Scale

PHOTOGRAPH = {"lambda_": 0.016, "gamma": 5.5, "beta": 9e-4}
"""These suit a photograph with noise of 25 grey levels."""
LEVELS = 5


def tables() -> Iterator[Table]:
    yield sizes()
    yield coarse_grids()


def sizes() -> Table:
    rows = []
    for size in (256, 512, 1024, 2048):
        # The smallest is the whole picture at half size, so that every size has the same content.
        noisy = (camera()[::2, ::2] if size == 256 else camera(size)) / 255
        solve = partial(tvcli.curvature, noisy, jobs=1, **PHOTOGRAPH)
        peaks = [peak_bytes(partial(solve, levels=levels, tol=0.3)) for levels in (1, 8)]
        memory = (f"{peak / noisy.size:.0f}" for peak in peaks)
        rows.append([f"{size}²", solve().solves[0].iterations, *memory])
    return Table(
        "Size",
        "`camera` in float32 with noise 25, halved or mirrored out, with λ = 0.016, γ = 5.5 and "
        "β = 9e-4. A cycle is eight sweeps. Memory is the peak, with the result.",
        ["Size", "Cycles", "Bytes a pixel", "Bytes a pixel with coarse grids"],
        rows,
    )


def coarse_grids() -> Table:
    rows, ratios = [], {}
    photograph = camera()[::2, ::2]
    dome, hemisphere = (add_noise(make(), 5) for make in (surfaces.dome, surfaces.hemisphere))
    for name, noisy, *model in [
        ("`camera`", photograph, 0.013, 1.2, 1e-2),
        ("`camera`", photograph, *PHOTOGRAPH.values()),
        ("`camera`", photograph, 0.022, 12, 2e-4),
        ("Hemisphere", hemisphere, 0.002, 50, 1e-5),
        ("Hemisphere", hemisphere, 0.008, 200, 1e-5),
        ("Hemisphere", hemisphere, 0.04, 1000, 1e-5),
        ("Dome", dome, 0.002, 50, 1e-5),
        ("Dome", dome, 0.008, 200, 1e-5),
        ("Dome", dome, 0.04, 1000, 1e-5),
    ]:
        f, given = noisy / 255, dict(zip(PHOTOGRAPH, model, strict=True))
        one, several = (_cpu_seconds(f, levels=levels, **given) for levels in (1, LEVELS))
        ratios[name, given["gamma"]] = several / one
        rows.append([name, *model, *_sweep_counts(f, given), f"{several / one:.2f}"])
    paying = [gamma for (_, gamma), ratio in ratios.items() if ratio < 1]
    return Table(
        "When coarse grids pay",
        "Sweeps on the finest grid until the default tolerance holds, at 256², with noise 25 on "
        "the photograph and 5 on the surfaces. A correction follows every eighth sweep. The ideal "
        "one knows the solution, and removes all of the error that a grid of half the size can "
        "represent, and ends early if that is better. "
        "The last column is the CPU time of `--levels 5` over that of `--levels 1`.",
        ["Image", "λ", "γ", "β", "One grid", "V-cycle", "Ideal correction", "Time ratio"],
        rows,
        (f"The least γ at which coarse grids save time is {min(paying):g}. " if paying else "")
        + f"The default uses them from γ = {MULTIGRID_GAMMA}.",
    )


def _cpu_seconds(f: np.ndarray, **options: object) -> float:
    times = []
    for _ in range(3):
        began = process_time()
        assert tvcli.curvature(f, jobs=1, **options).converged
        times.append(process_time() - began)
    return min(times)


def _sweep_counts(f: np.ndarray, given: dict[str, float]) -> list[int]:
    """With no correction, with the solver's own, and with the ideal one."""
    solver, scale = CurvatureSolver(levels=LEVELS, **given), Scale.of(f)

    def start() -> MomentumCycles:
        return MomentumCycles(solver, solver.model(scale), scale.normalise(f, f.dtype), Team())

    solved = start()
    for _ in range(60):
        solved.cycle()

    v_cycle = partial(correct, coarser=solved.coarser)
    ideal = partial(_remove_coarse_error, solution=solved.finest)
    counts = [_sweeps(start(), correction) for correction in (lambda _: None, v_cycle)]
    return [*counts, min(_sweeps(start(), ideal, last) for last in (0, 0.03, 0.1))]


def _sweeps(
    cycles: MomentumCycles, correction: Callable[[StaggeredLevel], None], last_correction: float = 0
) -> int:
    level, error = cycles.finest, math.inf
    for sweeps in count(4, 4):
        cycles.smooth(4)
        # The model is not convex. Late corrections would pull towards another of its solutions.
        if sweeps % 8 == 4 and error > last_correction:
            cycles.last -= level.u
            correction(level)
            cycles.last += level.u
        norms = level.residual()
        error = norms.whole_residual(level.model) / math.sqrt(norms.removed)
        if error <= CurvatureSolver.tol or not cycles.adapt_step_size(error):
            return sweeps
    raise AssertionError


def _remove_coarse_error(level: StaggeredLevel, solution: StaggeredLevel) -> None:
    """Restricting and prolonging the error repeatedly approaches its coarse projection."""
    parts = zip((None, 0, 1), (level.u, *level.w), (solution.u, *solution.w), strict=True)
    for axis, part, exact in parts:
        coarse = np.empty(coarse_shape(part.shape), part.dtype)
        for _ in range(6):
            restrict(exact - part, coarse, axis, level.team)
            prolong(coarse, part, axis, level.team)
