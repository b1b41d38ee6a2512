"""The experiments of Chan and Chen.

These rerun the paper behind `primal-mg` through `tvcli.primal_mg`. Its test data are not
available, so ours are on the 8-bit scale and only trends can be compared. "Excess" is J over the
least J, minus one. The least is the default's at a gap of 1e-7, and anything lower shows as 0; for
the paper, it is the lowest printed for the problem.

"Published" is `--published --stop paper`. The rivals stop by the same test. They are the
primal-dual Newton method of Chan, Golub and Mulet (CGM) and the lagged-diffusivity fixed point,
both on TV smoothed by β and with a direct sparse solver. The default stops at a gap of `tol`.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from time import process_time

import numpy as np
from matplotlib.figure import Figure

import tvcli
from benchmarks.data import add_noise, camera
from benchmarks.report import RESULTS, Table
from benchmarks.rivals.smoothed_tv import chan_golub_mulet, lagged_diffusivity
from benchmarks.verdict import verdict
from tests import reference
from tests.images import scene

Contender = Callable[[np.ndarray, float], tuple[np.ndarray, int]]
"""Takes the data and α, and returns the picture and the number of steps."""
FIGURE = "paper_chan_chen.png"


def default(z: np.ndarray, alpha: float, tol: float = 1e-4, **options: object) -> tuple:
    with warnings.catch_warnings(action="ignore", category=tvcli.TvcliWarning):
        result = tvcli.primal_mg(z, weight=alpha, tol=tol, jobs=1, **options)
    return result.image, result.solves[0].iterations


def published(**options: object) -> Contender:
    return partial(default, published=True, stop="paper", **options)


def cgm(beta: float, tol: float = 1e-4) -> Contender:
    return partial(chan_golub_mulet, beta=beta, tol=tol)


@dataclass(frozen=True)
class Outcome:
    steps: int
    excess: float
    seconds: float

    @property
    def cells(self) -> list[object]:
        return [self.steps, f"{self.excess:.0e}" if self.excess > 1e-12 else "0"]


class Experiment:
    def __init__(self, z: np.ndarray, alpha: float) -> None:
        self.z, self.alpha = z, alpha
        self.least = reference.energy(default(z, alpha, 1e-7)[0], z, alpha)

    def run(self, contender: Contender) -> Outcome:
        began = process_time()
        u, steps = contender(self.z, self.alpha)
        seconds = process_time() - began
        return Outcome(steps, reference.energy(u, self.z, self.alpha) / self.least - 1, seconds)


def photograph(size: int) -> np.ndarray:
    """A square of noisy `camera`, around the man's face as far as it fits."""
    top, left = (max(0, centre - size // 2) for centre in (160, 240))
    return camera()[top : top + size, left : left + size].astype(float)


def signal(size: int) -> np.ndarray:
    """A ramp with a step, and noise 15, as one row."""
    return add_noise(scene(size)[[size // 2]], 15).astype(float)


def stalling() -> Table:
    cases = [
        ([2, 1, 6, 5], 4),
        ([0, 0, 4, 4], 1),
        ([0, 0, 0, 3, 3, 3, 3, 3], 1.5),
        ([0, 0, 0, 2, 0], 1),
    ]
    algorithms = [published(tol=1e-12, coarse=kind) for kind in ("none", "standard", "patch")]
    rows, solved = [], np.zeros(len(algorithms), int)
    for values, alpha in cases:
        z = np.array(values, float)
        *results, exact = (algorithm(z, alpha)[0] for algorithm in [*algorithms, default])
        solved += [np.allclose(u, exact) for u in results]
        shown = (", ".join(f"{x:g}" for x in u.round(2) + 0) for u in [z, *results, exact])
        rows.append([alpha, *shown])
    claims = {
        "relaxation stalls": solved[0] < len(cases),
        "the standard levels solve more cases": solved[1] > solved[0],
        "the patch level solves more still": solved[2] > solved[1],
        "Algorithm 1 always ends at the minimiser": solved[2] == len(cases),
    }
    return Table(
        "Where each algorithm stalls (Figures 1 to 4)",
        "The first three results are published, with `--coarse none`, `standard` and `patch`. The "
        "first row is the paper's example.",
        ["α", "z", "Relaxation", "Algorithm 1A", "Algorithm 1", "Default (exact)"],
        rows,
        verdict(claims),
    )


def one_dimension() -> Table:
    contenders = {
        "CGM, β = 1e-1": (cgm(1e-1), "6 to 8", "3e-02 to 2e-01"),
        "CGM, β = 1e-5": (cgm(1e-5), "11 to 17", "4e-04 to 3e-03"),
        "CGM, β = 1e-10": (cgm(1e-10), "11 to 22", "1e-05 to 3e-05"),
        "CGM, β = 1e-14": (cgm(1e-14), "11 to 22", "0 to 4e-05"),
        "Lagged, β = 1e-10": (partial(lagged_diffusivity, beta=1e-10, tol=1e-4), "–", "–"),
        "Published": (published(), "2 to 4", "0"),
        "Default": (default, "–", "–"),
    }
    short, long = (
        {name: experiment.run(contender) for name, (contender, *_) in contenders.items()}
        for experiment in (Experiment(signal(size), 40) for size in (64, 1024))
    )
    loose, tight = "CGM, β = 1e-1", "CGM, β = 1e-14"
    both = short, long
    claims = {
        "CGM's energy depends on β": all(r[loose].excess > 100 * r[tight].excess for r in both),
        "fewer steps than CGM at small β": all(r["Published"].steps < r[tight].steps for r in both),
        "an energy as low as CGM's": all(r["Published"].excess <= r[tight].excess for r in both),
    }
    return Table(
        "Energy in one dimension (Table 1)",
        "A ramp with a step, noise 15, α = 40, `tol` = 1e-4. The paper's ranges span its four "
        "signals.",
        [
            "Method",
            "Paper: steps",
            "Excess",
            "n = 64: steps",
            "Excess",
            "n = 1024: steps",
            "Excess",
        ],
        [[k, *paper, *short[k].cells, *long[k].cells] for k, (_, *paper) in contenders.items()],
        verdict(claims),
    )


def sharpness() -> Table:
    z = signal(64)
    exact = default(z, 40)[0][0]
    results = {"CGM, β = 1e-10": cgm(1e-10)(z, 40)[0][0], "Published": published()(z, 40)[0][0]}
    runs = np.split(np.arange(exact.size), np.flatnonzero(np.abs(np.diff(exact)) > 1e-9) + 1)
    longest = sorted(sorted(runs, key=len)[-2:], key=min)

    figure = Figure(figsize=(10, 3.2), layout="constrained")
    whole, *zooms = figure.subplots(1, 3)
    whole.plot(z[0], ".", color="0.6", label="Data")
    for (name, u), style in zip(results.items(), ("o-", "x--"), strict=True):
        whole.plot(u, style[1:], label=name)
        for panel, run in zip(zooms, longest, strict=True):
            panel.plot(run, u[run] - u[run].mean(), style)
            panel.set(xlabel="Sample", ylabel="Grey levels from the run's mean")
    whole.set(xlabel="Sample", ylabel="Grey levels")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(RESULTS / FIGURE, dpi=80)

    spreads = np.array([[np.ptp(u[run]) for u in results.values()] for run in longest])
    errors = np.array([[np.abs(u - exact)[run].max() for u in results.values()] for run in longest])
    claims = {"the multilevel result is flatter than CGM's": all(spreads[:, 1] < spreads[:, 0])}
    return Table(
        "Sharpness (Figures 11 and 12)",
        "The signal of 64 samples, and the two longest runs on which its minimiser is constant. "
        "The spread is the range of a result on the run, and the error its largest distance from "
        f"the minimiser, in grey levels.\n\n![The signal and two of its flat runs]({FIGURE})",
        ["Samples", "Spread: CGM", "Published", "Error: CGM", "Published"],
        [
            [f"{run[0]} to {run[-1]}", *(f"{x:.0e}" if x > 1e-12 else "0" for x in figures)]
            for run, figures in zip(longest, np.hstack([spreads, errors]), strict=True)
        ],
        verdict(claims),
    )


def two_dimensions() -> Table:
    paper = {  # These are the steps and the excess of CGM, and then of the multilevel method.
        1e-1: ("7, 10, 10", "6e-06, 2e-03, 1e-04", "3, 5, 5", "7e-05, 5e-02, 1e-03"),
        1e-5: ("10, 22, 16", "0, 2e-05, 2e-06", "5, 11, 8", "7e-05, 6e-02, 1e-03"),
        1e-10: ("15, 40, 21", "0, 0, 0", "7, 20, 10", "7e-05, 5e-02, 1e-03"),
    }
    experiment = Experiment(photograph(128), 20)
    newton = [experiment.run(cgm(beta)) for beta in paper]
    multilevel = [experiment.run(published(gamma=gamma)) for gamma in paper]
    rows = []
    for (beta, printed), rival, ours in zip(paper.items(), newton, multilevel, strict=True):
        rows.append([f"CGM, β = {beta:.0e}", *printed[:2], *rival.cells])
        rows.append([f"Published, `--gamma {beta:.0e}`", *printed[2:], *ours.cells])
    others = {
        "Published, `--coarse none`": published(coarse="none"),
        "Published, `--coarse standard`": published(coarse="standard"),
        "Published": published(),
        "Lagged, β = 1e-5": partial(lagged_diffusivity, beta=1e-5, tol=1e-4),
        "Default": default,
    }
    runs = [experiment.run(contender) for contender in others.values()]
    rows += [[name, "–", "–", *run.cells] for name, run in zip(others, runs, strict=True)]
    ranges = [np.ptp([run.excess for run in sweep]) for sweep in (multilevel, newton)]
    claims = {
        "the multilevel energy depends less on γ than CGM's does on β": ranges[0] < ranges[1],
        "it takes fewer steps than CGM": all(
            ours.steps < rival.steps for ours, rival in zip(multilevel, newton, strict=True)
        ),
        "it ends above CGM at small β": multilevel[-1].excess > newton[-1].excess,
        "each kind of level lowers the energy": runs[0].excess > runs[1].excess > runs[2].excess,
    }
    return Table(
        "Energy against γ and β in two dimensions (Table 2)",
        "128² of `camera`, noise 25, α = 20, `tol` = 1e-4. The paper's figures are for its "
        "problems 2, 3 and 4.",
        ["Method", "Paper: steps", "Paper: excess", "Steps", "Excess"],
        rows,
        verdict(claims),
    )


def sizes() -> Table:
    paper = {128: "0.2, 10", 256: "0.9, 11", 512: "4.0, 11"}
    contenders = [cgm(1e-12, 1e-6), published(tol=1e-6), partial(default, tol=1e-6)]
    rows, ratios, costs = [], [], []
    for size, printed in paper.items():
        rival, ours, repaired = map(Experiment(photograph(size), 20).run, contenders)
        ratios.append(rival.seconds / ours.seconds)
        costs.append(ours.seconds / size**2)
        cells = ("{} / {}".format(*run.cells) for run in (rival, ours, repaired))
        rows.append(
            [f"{size}²", *cells, f"{ratios[-1]:.1f}", printed, f"{costs[-1] / costs[0]:.1f}"]
        )
    claims = {
        "it gains on CGM at each doubling": all(a < b for a, b in pairwise(ratios)),
        "the published method is faster than CGM at 512²": ratios[-1] > 1,
        "its time for each pixel is constant, to within a quarter": max(costs) < 1.25 * min(costs),
    }
    return Table(
        "Cycles and time against size (Table 3)",
        "Steps / excess at α = 20, β = 1e-12 and `tol` = 1e-6, and ratios of CPU time on one "
        "thread. The published method's time includes the default solve that bounds its gap. The "
        "paper's ratios are for its problems 2 and 3.",
        [
            "Size",
            "CGM",
            "Published",
            "Default",
            "CGM's time over published",
            "Paper",
            "Published time for each pixel, over that at 128²",
        ],
        rows,
        verdict(claims),
    )


def weights() -> Table:
    paper = {0.096: 2, 0.192: 2, 0.96: 2, 9.6: 4, 20: 12}
    rows, cycles = [], []
    for alpha, printed in paper.items():
        ours, repaired = map(Experiment(photograph(256), alpha).run, (published(), default))
        cycles.append(ours.steps)
        rows.append([alpha, printed, *ours.cells, *repaired.cells])
    claims = {
        "cycles grow with α": cycles == sorted(cycles) and cycles[0] < cycles[-1],
        "at most twice the paper's cycles": all(
            ours <= 2 * printed for ours, printed in zip(cycles, paper.values(), strict=True)
        ),
    }
    return Table(
        "Cycles against α (Table 4)",
        "256² of `camera`, noise 25, `tol` = 1e-4, beside the paper's problem 2.",
        ["α", "Paper: cycles", "Published: cycles", "Excess", "Default: cycles", "Excess"],
        rows,
        verdict(claims),
    )


def tables() -> Iterator[Table]:
    for table in (stalling, one_dimension, sharpness, two_dimensions, sizes, weights):
        yield table()
