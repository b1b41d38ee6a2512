"""Error against time, for every TV solver.

All of them minimise the same energy on `camera`, 512², with noise 25, on one thread. The error is
the root-mean-square distance from the exact minimiser, in grey levels of 255.

![Error against time at weights 20 and 76](convergence.png)
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from benchmarks import peers
from benchmarks.data import camera
from benchmarks.measure import best_time
from benchmarks.report import PAGES, Table
from benchmarks.yardstick import ACCURACY, cached, distance, exact, ours
from tvcli.solvers.dual_fas import DualFasSolver
from tvcli.solvers.pdhg import Pdhg
from tvcli.solvers.primal_mg import PrimalMgSolver
from tvcli.solvers.team import Team
from tvcli.solvers.tv import TvSolver

OURS = {"denoise": Pdhg, "dual-fas": DualFasSolver, "primal-mg": PrimalMgSolver}
WEIGHTS = (20, 76)
LEVELS = (1, ACCURACY, 0.1)
COUNTS = [1 << power for power in range(11)]
CLOSE_ENOUGH, PATIENCE = 0.05, 2.0

Curve = np.ndarray
"""Rows of (seconds, error)."""


def tables() -> Iterator[Table]:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = figure.subplots(1, len(WEIGHTS), sharex=True, sharey=True)
    rows = []
    for weight, panel in zip(WEIGHTS, panels, strict=True):
        curves = {name: our_curve(kind, weight) for name, kind in OURS.items()}
        curves |= {peer: peer_curve(peer, weight) for peer in peers.PEERS}
        for name, curve in curves.items():
            panel.loglog(*curve.T, ".-" if name in OURS else ".--", label=name)
            rows.append([weight, name, *(crossing(curve, level) for level in LEVELS)])
        panel.axhline(ACCURACY, color="0.6", linewidth=0.8)
        panel.set(title=f"Weight {weight}", xlabel="Seconds", ylim=(CLOSE_ENOUGH, 30))
    panels[0].set_ylabel("Error in grey levels")
    panels[0].legend(frameon=False)
    PAGES.mkdir(parents=True, exist_ok=True)
    figure.savefig(PAGES / "convergence.png", dpi=100)
    yield Table(
        "Milliseconds to reach an error",
        "Read from the curves, whose points are whole solves of 1, 2, 4, … iterations. Ours are "
        "each timed; a peer's are scaled from the time of 1 and of 16 iterations. A dash means "
        "that the curve ends sooner.",
        ["Weight", "Solver", *map(str, LEVELS)],
        rows,
    )


def our_curve(kind: type[TvSolver], weight: float) -> Curve:
    solve, points = ours(kind, camera(), weight, Team(1)), []
    for count in COUNTS:
        error = distance(solve(count), exact(weight))
        points.append((best_time(partial(solve, count), 0.4), error))
        if error < CLOSE_ENOUGH or points[-1][0] > PATIENCE:
            break
    return np.array(points)


def peer_errors(peer: str, weight: float) -> np.ndarray:
    """Rows of (iterations, error), up to the yardstick's own point if that lies further."""
    solve = peers.PEERS[peer](camera(), weight)

    def measure() -> list[tuple[int, float]]:
        points = []
        for count in COUNTS:
            points.append((count, distance(solve(count), exact(weight))))
            if points[-1][1] < CLOSE_ENOUGH:
                break
        if points[-1][1] > ACCURACY:
            points.append((peers.iterations(peer, weight), ACCURACY))
        return points

    return cached(f"{peers.release(peer)}-{weight:g}-errors", measure)


def peer_curve(peer: str, weight: float) -> Curve:
    counts, errors = peer_errors(peer, weight).T
    solve = peers.PEERS[peer](camera(), weight)
    one, sixteen = (best_time(partial(solve, count), 0.3) for count in (1, 16))
    return np.column_stack([one + (sixteen - one) * (counts - 1) / 15, errors])


def crossing(curve: Curve, level: float) -> str:
    """When the curve first comes down to `level`, between its points on logarithmic axes."""
    reached = np.flatnonzero(curve[:, 1] <= level)
    if not reached.size:
        return "–"
    times, errors = np.log(curve[max(reached[0] - 1, 0) : reached[0] + 1][::-1]).T
    return f"{1000 * np.exp(np.interp(np.log(level), errors, times)):.0f}"
