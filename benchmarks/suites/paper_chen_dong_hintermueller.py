"""The experiments of Chen, Dong and Hintermüller.

These rerun the paper behind `dual-fas` through `tvcli.dual_fas`, on our own images on the 8-bit
scale. The paper works on the unit square, so on n² pixels its α = 0.04 is a weight of 0.04(n + 1)
and its γ = 1e12 is `--gamma` 1e12/(n + 1)². It gives its noise as "σ = 0.1" with no unit. We use 10
grey levels, since it found that weight best at 127² and scored 34 dB with it; a tenth of the range
would need a much larger weight. CCC is the multigrid of Chan, Chen and Carter, with Chambolle's
iteration as its smoother.

Published runs and CCC stop by the paper's test, when the residual has fallen by 1e-7. The default
stops at its gap of 1e-3. The gap in each table is that of the TV model when the run stopped.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
from matplotlib.figure import Figure

import tvcli
from benchmarks.data import add_noise, camera
from benchmarks.report import RESULTS, Table
from benchmarks.rivals import dual_smoothing
from benchmarks.rivals.chambolle import chambolle_multigrid
from benchmarks.verdict import verdict
from tests import reference
from tests.images import scene
from tvcli.solvers.dual_fas import PAPER_TOL
from tvcli.solvers.dual_fas._smoother import DAMPING
from tvcli.solvers.tv.fields import project

SIGMA = 10
MOST_CYCLES = 250
SAME_PSNR = 0.1
"""Two results count as very similar if their PSNRs are this close, in decibels."""
FIGURE = "paper_chen_dong_hintermueller.png"
HEADER = ["Method", "Paper: cycles", "Cycles", "Gap", "Paper: PSNR", "PSNR"]


@dataclass(frozen=True)
class Outcome:
    image: np.ndarray
    psnr: float
    gap: float
    cycles: int
    converged: bool
    residuals: list[float]

    def row(self, name: str, paper_cycles: object = "–", paper_psnr: object = "–") -> list[object]:
        cycles = self.cycles if self.converged else f"not in {self.cycles}"
        return [name, paper_cycles, cycles, f"{self.gap:.0e}", paper_psnr, f"{self.psnr:.2f}"]

    @property
    def took_one_cycle(self) -> bool:
        return self.converged and self.cycles == 1


@dataclass(frozen=True)
class Experiment:
    clean: np.ndarray
    z: np.ndarray

    @property
    def weight(self) -> float:
        return 0.04 * (len(self.z) + 1)

    def ours(self, **options: object) -> Outcome:
        with warnings.catch_warnings(action="ignore", category=tvcli.TvcliWarning):
            result = tvcli.dual_fas(self.z, weight=self.weight, jobs=1, **options)
        (solve,), psnr = result.solves, reference.psnr(self.clean, result.image)
        gap, residuals = solve.history[-1]["gap"], [row.get("residual") for row in solve.history]
        return Outcome(result.image, psnr, gap, solve.iterations, solve.converged, residuals)

    def published(self, **options: object) -> Outcome:
        gamma = 1e12 / (len(self.z) + 1) ** 2
        return self.ours(published=True, stop="paper", gamma=gamma, **options)

    def ccc(self, beta: float = 1e-6, steps: int = 10, most: int = MOST_CYCLES) -> Outcome:
        residuals = []
        for iterate in islice(chambolle_multigrid(self.z, self.weight, beta, steps), most + 1):
            p, residual = iterate
            residuals.append(residual)
            if converged := residual <= PAPER_TOL * residuals[0]:
                break
        u = self.z + reference.divergence(p)
        dual = reference.dual_value(project(p, self.weight), self.z)
        gap = 1 - dual / reference.energy(u, self.z, self.weight)
        psnr = reference.psnr(self.clean, u)
        return Outcome(u, psnr, gap, len(residuals) - 1, converged, residuals)


def photograph(size: int) -> Experiment:
    """`camera`, made noisy at 511² and then subsampled, as the paper does with its photograph."""
    every = slice(None, None, 512 // (size + 1))
    clean, z = (camera(511, sigma=sigma)[every, every][:size, :size] for sigma in (0, SIGMA))
    return Experiment(clean.astype(float), z.astype(float))


def smoothing_rates() -> Table:
    printed = {
        1: (0.4880, 0.5, 0.8889, 0.8),
        0.5: (0.5885, 0.6667, 0.9412, 0.8889),
        0.25: (0.7044, 0.8, 0.9697, 0.9412),
        0.1: (0.8398, 0.9091, 0.9877, 0.9756),
        0.01: (0.9796, 0.9901, 0.9988, 0.9980),
        0.001: (0.9979, 0.9990, 0.9999, 0.9998),
    }
    rows, errors, better = [], [], []
    for mu, paper in printed.items():
        found = (
            dual_smoothing.lexicographic_lines(diffusion=mu),
            dual_smoothing.lexicographic_lines(mass=mu),
            dual_smoothing.chambolle_steps(mu, tau=1 / 8),
            dual_smoothing.chambolle_steps(mu, tau=1 / 4),
        )
        pairs = (f"{ours:.4f} ({theirs:.4f})" for ours, theirs in zip(found, paper, strict=True))
        rows.append([mu, *pairs, f"{dual_smoothing.zebra_lines(mu, DAMPING):.4f}"])
        errors.append(np.abs(np.subtract(found, paper)).max())
        better.append(max(found[:2]) < min(found[2:]))
    return Table(
        "Smoothing rates (Table 1)",
        "Local Fourier analysis on 128² frequencies, with the paper's figure in brackets. The "
        "paper does not give the time steps of its two Chambolle columns, so we inferred them.",
        ["μ", "Published, h1", "Published, l2", "Chambolle, τ = 1/8", "τ = 1/4", "Default, l2"],
        rows,
        verdict(
            {
                "every printed rate, to within 0.001": max(errors) < 1e-3,
                "line Gauss-Seidel smooths better than Chambolle's iteration": all(better),
            }
        ),
    )


def starts() -> Table:
    clean = scene(127)
    shapes = Experiment(clean, add_noise(clean, SIGMA).astype(float))
    paper_ccc = {1e-2: (17, 33.21), 1e-4: (68, 34.67), 1e-6: (147, 34.85), 1e-8: (177, 34.86)}
    ccc = {beta: shapes.ccc(beta) for beta in paper_ccc}
    fmg, poisson = (
        {model: shapes.published(regularizer=model, init=init) for model in ("h1", "l2")}
        for init in ("fmg", "poisson")
    )
    draw(
        {
            "(a) Original": clean,
            "(b) Noisy": shapes.z,
            "(c) CCC, β = 1e-2": ccc[1e-2].image,
            "(d) CCC, β = 1e-6": ccc[1e-6].image,
            "(e) Published, h1": poisson["h1"].image,
            "(f) Published, l2": poisson["l2"].image,
        }
    )
    rows = [
        *(run.row(f"CCC, β = {beta:.0e}", *paper_ccc[beta]) for beta, run in ccc.items()),
        fmg["h1"].row("Published, h1, full multigrid", 12, "34.80"),
        fmg["l2"].row("Published, l2, full multigrid", 14, "34.79"),
        *(run.row(f"Published, {model}, Poisson", 1, "34.80") for model, run in poisson.items()),
        shapes.ours().row("Default"),
    ]
    # Runs that reach the limit of cycles are ranked by the residual that they have left.
    progress = [(run.cycles, run.residuals[-1] / run.residuals[0]) for run in ccc.values()]
    claims = {
        "one cycle from the Poisson start": all(run.took_one_cycle for run in poisson.values()),
        "more cycles from full multigrid": all(fmg[k].cycles > poisson[k].cycles for k in fmg),
        "CCC slows as β falls": all(a < b for a, b in pairwise(progress)),
        "CCC's picture is worse at β = 1e-2": ccc[1e-2].psnr < ccc[1e-6].psnr - SAME_PSNR,
        "pictures (d), (e) and (f) are very similar": all(
            abs(run.psnr - ccc[1e-6].psnr) < SAME_PSNR for run in poisson.values()
        ),
    }
    return Table(
        "The two starts (Table 2 and Figure 1)",
        f"Generated shapes, 127².\n\n![The shapes, restored by each method]({FIGURE})",
        HEADER,
        rows,
        verdict(claims),
    )


def draw(pictures: dict[str, np.ndarray]) -> None:
    figure = Figure(figsize=(7.5, 5.4), layout="constrained")
    for panel, (title, picture) in zip(figure.subplots(2, 3).flat, pictures.items(), strict=True):
        panel.imshow(picture, cmap="gray", vmin=0, vmax=255, interpolation="nearest")
        panel.set_title(title)
        panel.set_axis_off()
    figure.savefig(RESULTS / FIGURE, dpi=80)


def sizes() -> Table:
    paper = {127: (100, 33.95), 255: (217, 31.86), 511: (185, 31.27)}
    rows, published, fewer, similar = [], [], [], []
    for size, (paper_cycles, paper_psnr) in paper.items():
        experiment = photograph(size)
        runs = {model: experiment.published(regularizer=model) for model in ("h1", "l2")}
        ccc = experiment.ccc(most=50)
        cells = [
            *(run.row(f"Published, {model}", 1, paper_psnr) for model, run in runs.items()),
            ccc.row("CCC, β = 1e-6", paper_cycles, paper_psnr),
            experiment.ours().row("Default"),
        ]
        rows += [[f"{size}²", f"{experiment.weight:.1f}", *row] for row in cells]
        published += runs.values()
        fewer += [run.converged and 10 * run.cycles < ccc.cycles for run in runs.values()]
        similar += [abs(run.psnr - ccc.psnr) < SAME_PSNR for run in runs.values()]
    claims = {
        "one cycle at every size": all(run.took_one_cycle for run in published),
        "far fewer cycles than CCC": all(fewer),
        "a very similar PSNR": all(similar),
    }
    return Table(
        "Cycles against size (Table 3)",
        "The `camera` photograph. The weight grows with the size, as in the paper. The paper's "
        "test is easier for the published method than for CCC, since its first residual is almost "
        "all penalty: compare the gaps. CCC is given 50 cycles.",
        ["Size", "Weight", *HEADER],
        rows,
        verdict(claims),
    )


def convergence_rates() -> Table:
    experiment, steps = photograph(127), range(1, 14, 2)
    options = {"pre": 30, "post": 30, "tol": 0, "max_iter": 15}
    runs = [
        experiment.published(regularizer="h1", **options),
        experiment.published(**options),
        experiment.ccc(steps=30, most=15),
    ]
    printed = [
        (0.3075, 0.4690, 0.4983, 0.4937, 0.4873, 0.4855, 0.5102),
        (0.3548, 0.5994, 1.1289, 0.7484, 0.7147, 0.8024, 0.8128),
        (0.1842, 0.4377, 0.5728, 0.6597, 0.7186, 0.7599, 0.7883),
    ]
    ratios = np.full((len(runs), len(steps)), np.nan)
    for row, run in zip(ratios, runs, strict=True):
        found = np.divide(run.residuals[3::2], run.residuals[1:-2:2])
        row[: len(found)] = found
    columns = [
        [f"{a:.2f} ({b:.2f})".replace("nan", "–") for a, b in zip(ours, paper, strict=True)]
        for ours, paper in zip(ratios, printed, strict=True)
    ]
    h1, l2, ccc = ratios
    claims = {
        "the h1 model has a better median ratio than CCC": np.median(h1) < np.median(ccc),
        "the h1 ratio is within 0.15 of 0.5 from k = 3 on": all(np.abs(h1[1:] - 0.5) < 0.15),
        "the l2 model's ratio is not always below 1": any(l2 >= 1),
        "CCC slows with every cycle": all(np.diff(ccc) > 0),
    }
    return Table(
        "Convergence rates (Table 4)",
        "The residual after k + 2 cycles over that after k, on `camera` at 127² with 30 + 30 "
        "sweeps, and the paper's figure in brackets. A dash means that the run had stalled.",
        ["k", "Published, h1", "Published, l2", "CCC, β = 1e-6"],
        list(zip(steps, *columns, strict=True)),
        verdict(claims),
    )


def tables() -> Iterator[Table]:
    for table in (smoothing_rates, starts, sizes, convergence_rates):
        yield table()
