"""The experiments of Chen, Dong and Hintermüller.

These rerun the four tables of the paper behind [`dual-fas`](../methods/dual-fas.md), on our own
images. The paper's noise of 0.1 is read as a tenth of the range, and its α = 0.04 on the unit
square is a weight of 0.04(n + 1) grey levels on n² pixels. CCC is the multigrid of Chan, Chen and
Carter, with Chambolle's iteration as its smoother. Times are CPU seconds on one thread. CCC and
Chambolle's iteration are NumPy and the others compiled, so compare their cycles, not their times.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from time import process_time

import numpy as np

from benchmarks.data import add_noise, camera
from benchmarks.report import Table
from benchmarks.rivals import dual_smoothing
from benchmarks.rivals.chambolle import Iterates, chambolle, chambolle_multigrid
from tests import reference
from tests.images import scene
from tvcli.solvers import base
from tvcli.solvers.base import Solver
from tvcli.solvers.dual_fas import DualFas, PublishedDualFas
from tvcli.solvers.dual_fas._smoother import DAMPING
from tvcli.solvers.dual_fas.fields import project
from tvcli.solvers.team import Team

SIGMA = 25.5
GAP = 1e-3
REDUCTION = 1e-7


class Persistent(PublishedDualFas):
    """Goes on where the command would report a stall, as the paper's runs do."""

    patience = 15


@dataclass(frozen=True)
class Cycle:
    seconds: float
    gap: float
    residual: float | None
    psnr: float


@dataclass(frozen=True)
class Problem:
    clean: np.ndarray
    z: np.ndarray

    @property
    def weight(self) -> float:
        return 0.04 * (len(self.z) + 1)

    def ours(self, solver: Solver) -> Iterator[Cycle]:
        """The start and each cycle, until the solver stalls."""
        seconds, began = 0.0, process_time()
        for step in solver.iterate(base.Problem(self.z), Team()):
            seconds += process_time() - began
            psnr = reference.psnr(self.clean, step.image())
            yield Cycle(seconds, step.error, step.measures.get("residual"), psnr)
            began = process_time()

    def published(self, **settings: object) -> Iterator[Cycle]:
        return self.ours(Persistent(weight=self.weight, **settings))

    def default(self, **settings: object) -> Iterator[Cycle]:
        return self.ours(DualFas(weight=self.weight, **settings))

    def rival(self, iterates: Iterates) -> Iterator[Cycle]:
        seconds, began = 0.0, process_time()
        for p, residual in iterates:
            seconds += process_time() - began
            u = self.z + reference.divergence(p)
            dual = reference.dual_value(project(p, self.weight), self.z)
            gap = 1 - dual / reference.energy(u, self.z, self.weight)
            yield Cycle(seconds, gap, residual, reference.psnr(self.clean, u))
            began = process_time()

    def ccc(self, beta: float = 1e-6, steps: int = 10) -> Iterator[Cycle]:
        return self.rival(chambolle_multigrid(self.z, self.weight, beta, steps))

    def chambolle(self) -> Iterator[Cycle]:
        return self.rival(chambolle(self.z, self.weight, steps=20))


def photograph(size: int) -> Problem:
    """`camera`, made noisy at 511² and then thinned, as the paper does with its photograph."""
    every = slice(None, None, 512 // (size + 1))
    clean, z = (camera(511, sigma=sigma)[every, every][:size, :size] for sigma in (0, SIGMA))
    return Problem(clean.astype(float), z.astype(float))


def to_gap(cycles: list[Cycle]) -> list[str]:
    """The cycles and the seconds to a gap of `GAP` and the PSNR there, or else the last ones."""
    count = next((k for k, cycle in enumerate(cycles) if cycle.gap <= GAP), None)
    end = cycles[-1 if count is None else count]
    missed = f"not in {len(cycles) - 1} (gap {end.gap:.1e})"
    return [missed if count is None else str(count), f"{end.seconds:.3f}", f"{end.psnr:.2f}"]


def to_residual(cycles: list[Cycle]) -> str:
    """The cycles to the paper's own stopping test."""
    if not cycles[0].residual:
        return "–"
    shares = [(cycle.residual or 0) / cycles[0].residual for cycle in cycles]
    missed = f"not in {len(shares) - 1} (best {min(shares[1:]):.0e})"
    return next((str(k) for k, share in enumerate(shares) if share <= REDUCTION), missed)


def until_gap(cycles: Iterator[Cycle], most: int) -> list[Cycle]:
    taken = []
    for cycle in islice(cycles, most + 1):
        taken.append(cycle)
        if cycle.gap <= GAP:
            break
    return taken


def smoothing_rates() -> Table:
    printed = {
        1: (0.4880, 0.5, 0.8889, 0.8),
        0.5: (0.5885, 0.6667, 0.9412, 0.8889),
        0.25: (0.7044, 0.8, 0.9697, 0.9412),
        0.1: (0.8398, 0.9091, 0.9877, 0.9756),
        0.01: (0.9796, 0.9901, 0.9988, 0.9980),
        0.001: (0.9979, 0.9990, 0.9999, 0.9998),
    }
    rows = []
    for mu, paper in printed.items():
        found = (
            dual_smoothing.lexicographic_lines(diffusion=mu),
            dual_smoothing.lexicographic_lines(mass=mu),
            dual_smoothing.chambolle_steps(mu, tau=1 / 8),
            dual_smoothing.chambolle_steps(mu, tau=1 / 4),
        )
        pairs = (f"{ours:.4f} ({theirs:.4f})" for ours, theirs in zip(found, paper, strict=True))
        rows.append([mu, *pairs, f"{dual_smoothing.zebra_lines(mu, DAMPING):.4f}"])
    return Table(
        "Smoothing rates (Table 1)",
        "Local Fourier analysis on 128² frequencies, with the paper's figure in brackets.",
        ["μ", "Published, h1", "Published, l2", "Chambolle, τ = 1/8", "τ = 1/4", "Default, l2"],
        rows,
        "Reproduced: every figure but one, which the paper seems to round, agrees to four places. "
        "The paper does not give Chambolle's steps; these two yield its original and modified "
        "columns. The default's damped zebra sweep smooths nearly as well as the published one. At "
        "the paper's μ of 0.001 no smoother here has a useful rate: the slow waves are free of "
        "divergence, and so do not show in the picture.",
    )


def starts() -> Table:
    clean = scene(127)
    problem = Problem(clean, add_noise(clean, SIGMA).astype(float))
    contenders = [
        ("Published, h1, full multigrid", 12, problem.published(regularizer="h1", init="fmg")),
        ("Published, l2, full multigrid", 14, problem.published(init="fmg")),
        ("Published, h1, Poisson", 1, problem.published(regularizer="h1")),
        ("Published, l2, Poisson", 1, problem.published()),
        ("Default, full multigrid", "–", problem.default()),
        ("Default, Poisson", "–", problem.default(init="poisson")),
        *(
            (f"CCC, β = {beta:.0e}", count, problem.ccc(beta))
            for beta, count in ((1e-2, 17), (1e-4, 68), (1e-6, 147), (1e-8, 177))
        ),
        ("Chambolle, 20 iterations a cycle", "–", problem.chambolle()),
    ]
    rows = []
    for name, paper, run in contenders:
        cycles = list(islice(run, 201))
        rows.append([name, paper, to_residual(cycles), *to_gap(cycles)])
    return Table(
        "The two starts (Table 2)",
        "Generated shapes, 127². The paper stops when the residual has fallen by 1e-7. Runs end "
        "after 200 cycles, or when our solver finds that its gap has stalled.",
        ["Method", "Paper's cycles", "Cycles to its test", "Cycles to gap 1e-3", "Seconds", "PSNR"],
        rows,
        "Reproduced: CCC's cycles and their growth as β falls, and that the Poisson start saves "
        "cycles. Not reproduced: the published algorithm never meets the paper's test, though at "
        "this light weight one cycle closes the gap. So does one cycle of CCC. Nor is the paper's "
        "PSNR of 34.8 dB on its own shapes: this weight removes little of this noise.",
    )


def sizes() -> Table:
    rows = []
    for size, paper_ccc in ((127, 100), (255, 217), (511, 185)):
        problem = photograph(size)
        contenders = [
            ("Published, h1", 1, problem.published(regularizer="h1")),
            ("Published, l2", 1, problem.published()),
            ("Default", "–", problem.default()),
            ("CCC, β = 1e-6", paper_ccc, problem.ccc()),
            ("Chambolle, 20 iterations a cycle", "–", problem.chambolle()),
        ]
        rows += [
            [f"{size}²", f"{problem.weight:.1f}", name, paper, *to_gap(until_gap(run, most=12))]
            for name, paper, run in contenders
        ]
    return Table(
        "Cycles against size (Table 3)",
        "The `camera` photograph. The weight grows with the size, as in the paper.",
        ["Size", "Weight", "Method", "Paper's cycles", "Cycles to gap 1e-3", "Seconds", "PSNR"],
        rows,
        "Not reproduced: the published algorithm needs one cycle at 127² only, and stalls at the "
        "larger sizes and weights, while CCC converges. Its multigrid saves little over "
        "Chambolle's iteration alone. The default's cycles grow with the weight, not the size.",
    )


def convergence_rates() -> Table:
    problem, steps = photograph(127), range(1, 14, 2)
    sweeps = {"pre": 30, "post": 30}
    contenders = [
        problem.published(regularizer="h1", **sweeps),
        problem.published(**sweeps),
        problem.ccc(steps=30),
        problem.default(),
    ]
    printed = [
        (0.3075, 0.4690, 0.4983, 0.4937, 0.4873, 0.4855, 0.5102),
        (0.3548, 0.5994, 1.1289, 0.7484, 0.7147, 0.8024, 0.8128),
        (0.1842, 0.4377, 0.5728, 0.6597, 0.7186, 0.7599, 0.7883),
        None,
    ]
    columns = []
    for run, paper in zip(contenders, printed, strict=True):
        errors = [cycle.residual or cycle.gap for cycle in islice(run, 16)]
        ratios = [f"{errors[k + 2] / errors[k]:.2f}" for k in steps]
        columns.append(
            [f"{a} ({b:.2f})" for a, b in zip(ratios, paper, strict=True)] if paper else ratios
        )
    return Table(
        "Convergence rates (Table 4)",
        "The residual after k + 2 cycles over that after k, on `camera` at 127² with 30 + 30 "
        "sweeps, and the paper's figure in brackets. For the default it is the gap, with 1 + 1.",
        ["k", "Published, h1", "Published, l2", "CCC, β = 1e-6", "Default"],
        list(zip(steps, *columns, strict=True)),
        "Reproduced: CCC slows towards 0.8, and the l2 model's ratio is not always below 1. Not "
        "reproduced: the steady 0.5 of the h1 model. The published residual is mostly γ times the "
        "overshoot of a few pixels, which each coarse correction renews.",
    )


def tables() -> Iterator[Table]:
    for table in (smoothing_rates, starts, sizes, convergence_rates):
        yield table()
