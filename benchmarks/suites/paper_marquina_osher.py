"""The experiments of Marquina and Osher.

These rerun section 6 of the paper behind `roe` through `tvcli.roe`, on a generated signal and on
`camera` at 256², both in [0, 255]. SNR is read as the clean data's standard deviation over the
noise's, and CFL as the time step. As in the paper, the blur is explicit steps of the heat equation
(`--heat-steps`), of length 0.25 for a signal and 0.125 for an image.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage
from skimage import data, transform

import tvcli
from benchmarks.data import add_noise
from benchmarks.report import RESULTS, Table
from benchmarks.rivals import radical_model
from benchmarks.rivals.rof_marching import march
from benchmarks.rivals.smoothed_tv import chan_golub_mulet
from benchmarks.tuned import best_tv
from benchmarks.verdict import verdict
from tests.reference import gradient, norm, psnr
from tvcli.errors import DivergedError
from tvcli.restore.blur.heat_steps import HeatSteps

KNOTS = [0, 30, 31, 70, 71, 130, 170, 171, 200, 255]
SIGNAL = np.interp(np.arange(256), KNOTS, [30, 30, 200, 200, 40, 230, 110, 20, 20, 160])
RAMP = slice(75, 127)
IMAGE = transform.downscale_local_mean(data.camera(), 2)
MOST_STEPS = 3000
DETAIL = np.s_[30:110, 85:165]


@dataclass(frozen=True)
class Experiment:
    figure: str
    clean: np.ndarray
    heat: float
    snr: float
    lambda_: float
    beta: float
    cfl: float
    steps: int

    @property
    def name(self) -> str:
        parts = [f"α = {self.heat}"] * bool(self.heat) + [f"SNR {self.snr}"] * bool(self.snr)
        return f"Fig. {self.figure}: {', '.join(parts)}"

    @property
    def heat_steps(self) -> int:
        return round(4 * self.clean.ndim * self.heat)

    @cached_property
    def f(self) -> np.ndarray:
        blurred = self.clean
        for _ in range(self.heat_steps):
            blurred = blurred + self.heat / self.heat_steps * ndimage.laplace(blurred)
        return add_noise(blurred, self.snr and self.clean.std() / self.snr)

    def restore(self, **options: object) -> tvcli.Result:
        return tvcli.roe(self.f, heat=self.heat, heat_steps=self.heat_steps or None, **options)

    def as_printed(self, **changes: object) -> tvcli.Result:
        """The paper's scheme at the paper's settings."""
        order = 1 if self.clean.ndim == 1 else 3
        paper = {"lambda_": self.lambda_, "beta": self.beta, "cfl": self.cfl, "steps": self.steps}
        return self.restore(published=True, order=order, **paper | changes)

    def published(self, **changes: object) -> np.ndarray | None:
        """The picture from `as_printed`, or None if that diverges."""
        try:
            return self.as_printed(**changes).image
        except DivergedError:
            return None

    def largest_lambda(self) -> float:
        """At the paper's step, to within 10%."""
        stable, unstable = self.lambda_ / 64, self.lambda_ * 8
        while unstable > 1.1 * stable:
            middle = np.sqrt(stable * unstable)
            diverges = self.published(lambda_=middle) is None
            stable, unstable = (stable, middle) if diverges else (middle, unstable)
        return stable

    def score(self, u: np.ndarray | None) -> str:
        return "diverges" if u is None else f"{psnr(self.clean, u):.2f}"


SIGNALS = [
    Experiment("6.1", SIGNAL, heat=0, snr=5, lambda_=0.05, beta=15, cfl=0.25, steps=80),
    Experiment("6.2", SIGNAL, heat=10, snr=0, lambda_=1.5, beta=0.01, cfl=0.1, steps=40),
    Experiment("6.3", SIGNAL, heat=5, snr=5, lambda_=0.25, beta=10, cfl=0.25, steps=80),
]
IMAGES = [
    Experiment("6.5", IMAGE, heat=0, snr=3, lambda_=0.0713, beta=0.01, cfl=0.1, steps=50),
    Experiment("6.7", IMAGE, heat=5, snr=0, lambda_=1.5, beta=0.01, cfl=0.1, steps=50),
    Experiment("6.9", IMAGE, heat=5, snr=5, lambda_=1.5, beta=0.01, cfl=0.1, steps=50),
]


def tables() -> Iterator[Table]:
    yield restorations("Signals, at first order", SIGNALS)
    yield restorations("Images, at third order", IMAGES)
    yield staircasing()
    yield against_marching()
    yield against_cgm()
    yield histories()
    yield radical()


def restorations(title: str, experiments: list[Experiment]) -> Table:
    rows, stable, largest_stable = [], {}, {}
    for case in experiments:
        paper, default, largest = case.published(), case.restore(), case.largest_lambda()
        rows.append(
            [
                case.name,
                f"{case.lambda_}, {case.beta}, {case.cfl}, {case.steps}",
                f"{largest:.2g}",
                *map(case.score, (case.f, paper, case.published(cfl=None))),
                f"{case.score(default.image)} ({default.solves[0].iterations})",
            ]
        )
        stable[case.figure] = paper is not None
        largest_stable[case.figure] = 0.5 <= largest / case.lambda_ <= 2
    claims = _by_figure("the settings are stable", stable)
    claims |= _by_figure("λ is within a factor of two of the largest stable one", largest_stable)
    return Table(
        title,
        "PSNR in dB. `--published` runs at the paper's settings, and then with `--cfl` left out, "
        "so that it takes a global step that is stable. The default is given only the blur.",
        [
            "Experiment",
            "Paper's λ, β, CFL, steps",
            "Largest stable λ",
            "Input",
            "`--published`",
            "With a stable step",
            "Default (steps)",
        ],
        rows,
        verdict(claims),
    )


def staircasing() -> Table:
    case = SIGNALS[0]
    slope = np.diff(SIGNAL[RAMP]).mean()
    results = best_tv(SIGNAL, case.f), case.published(), case.restore().image
    shares = [np.mean(np.abs(np.diff(u[RAMP])) < slope / 10) for u in results]
    return Table(
        "Staircasing",
        "The share of the longest ramp's differences that end below a tenth of its slope, in the "
        "experiment of Fig. 6.1.",
        ["Paper", "Best TV", "`--published`", "Default"],
        [['"very reduced"', *(f"{share:.0%}" for share in shares)]],
        verdict({"there are far fewer stairs than with TV": shares[1] < shares[0] / 2}),
    )


def against_marching() -> Table:
    measured = [_steps_to_goal(case) for case in (IMAGES[0], IMAGES[2])]
    faster = all(published < stiff for _, stiff, _, published, _ in measured)
    rows = [
        [case.name, f"{goal:.2f}", case.steps, *(n if n < np.inf else "never" for n in counts)]
        for case, (goal, *counts) in zip((IMAGES[0], IMAGES[2]), measured, strict=True)
    ]
    return Table(
        "Steps against Rudin, Osher and Fatemi's time marching",
        "Steps to make four fifths of the default's gain in PSNR. All use the default's λ and "
        f"their longest stable step, for at most {MOST_STEPS} steps. Without a blur, and "
        "with `--published`, a step has three stages.",
        ["Experiment", "Goal, dB", "Paper", "(3.1), β = 0.01", "β = 1", "`--published`", "Default"],
        rows,
        verdict({"at β = 0.01, level set motion needs fewer steps than (3.1)": faster}),
    )


def against_cgm() -> Table:
    case = IMAGES[0]
    newton, steps = chan_golub_mulet(case.f, 1 / case.lambda_, case.beta, tol=1e-4)
    results = {
        "Chan, Golub and Mulet": (newton, steps),
        "`--published`": (case.published(), case.steps),
        "`--published`, ten times as long": (case.published(steps=500), 500),
    }
    slopes = norm(gradient(case.clean))
    edges = slopes > np.quantile(slopes, 0.98)
    sharpness = [
        norm(gradient(u))[edges].mean() / slopes[edges].mean() for u, _ in results.values()
    ]
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    for (top, bottom), (name, (u, _)) in zip(figure.subplots(2, 3).T, results.items(), strict=True):
        top.imshow(u[DETAIL], cmap="gray", vmin=0, vmax=255)
        top.set_title(name.replace("`", ""), fontsize=10)
        bottom.contour(u[DETAIL], np.arange(25, 255, 40), origin="upper", linewidths=0.6)
        for panel in (top, bottom):
            panel.set(xticks=[], yticks=[], aspect="equal")
    figure.savefig(RESULTS / "paper_marquina_osher_edges.png", dpi=80)
    return Table(
        "Against the primal-dual Newton method (Figures 6.5 and 6.6)",
        "![A detail from each method, and its contours](paper_marquina_osher_edges.png)"
        "\n\nBoth have the paper's λ and β. Sharpness is the mean slope on the steepest 2% of the "
        "clean image, over the clean image's own.",
        ["Method", "Steps", "PSNR, dB", "Sharpness"],
        [
            [name, count, case.score(u), f"{sharp:.3f}"]
            for (name, (u, count)), sharp in zip(results.items(), sharpness, strict=True)
        ],
        verdict({"its edges are sharper than the Newton method's": sharpness[1] > sharpness[0]}),
    )


def histories() -> Table:
    figure = Figure(figsize=(8, 5), layout="constrained")
    rows, holds = [], {}
    cases = {"6.11": SIGNALS[0], "6.12": SIGNALS[2]}
    for (left, right), (number, case) in zip(figure.subplots(2, 2), cases.items(), strict=True):
        history = case.as_printed().solves[0].history
        change = np.array([row["change"] for row in history[1:]]) * np.sqrt(case.f.size)
        tv = [row["tv"] for row in history]
        left.semilogy(np.arange(len(change)) + 1, change)
        left.set(title=case.name, xlabel="Step", ylabel="Norm of the change")
        right.plot(tv)
        right.set(xlabel="Step", ylabel="Total variation")
        early, late = (
            np.exp(np.polyfit(np.arange(len(part)), np.log(part), 1)[0])
            for part in np.split(change, [len(change) // 3])
        )
        rows.append([number, f"{early:.3f}", f"{late:.3f}", f"{tv[0]:.0f}", f"{tv[-1]:.0f}"])
        holds[number] = early < late < 1
    figure.savefig(RESULTS / "paper_marquina_osher_histories.png", dpi=80)
    return Table(
        "Convergence (Figures 6.11 and 6.12)",
        "![The change and the total variation at each step]"
        "(paper_marquina_osher_histories.png)\n\n"
        "These are the log's `change` and `tv` for two of the signals. A rate is the factor by "
        "which the change falls in a step, from a straight line through its logarithm.",
        ["Figure", "Rate in the first third", "Rate after it", "First TV", "Last TV"],
        rows,
        verdict(_by_figure("the change falls fast in the first third, and then slowly", holds)),
    )


def radical() -> Table:
    rows, shorter = [], {}
    for case in SIGNALS:
        blur = HeatSteps(case.heat, case.heat_steps).kernel((1, case.f.size))[0] if case.heat else 1
        march_it = partial(radical_model.march, case.f, case.lambda_, case.beta, np.ravel(blur))
        with np.errstate(all="ignore"):
            u, _ = next(islice(march_it(dt=case.cfl), case.steps - 1, None))
        stable = list(islice(march_it(), MOST_STEPS))
        step = stable[-1][1] / MOST_STEPS
        scores = u if np.isfinite(u).all() else None, stable[case.steps - 1][0], stable[-1][0]
        cells = [case.cfl, case.score(case.published()), f"{step:.1e}", *map(case.score, scores)]
        rows.append([case.name, *cells])
        shorter[case.figure] = step < case.cfl
    return Table(
        "The radical model (4.8)",
        "The paper sets this model aside for its time step, so `roe` does not offer it, and "
        "`benchmarks/rivals/radical_model.py` runs it here. PSNR is in dB, at the paper's λ and β.",
        [
            "Experiment",
            "Paper's step",
            "(4.5)",
            "Mean stable step of (4.8)",
            "(4.8), paper's step",
            "Stable steps, as many",
            f"{MOST_STEPS} stable steps",
        ],
        rows,
        verdict(_by_figure("(4.8) needs a shorter step than (4.5)", shorter)),
    )


def _by_figure(claim: str, holds: dict[str, bool]) -> dict[str, bool]:
    """The claim once with the figures for which it holds, and once with the others."""
    claims = {}
    for outcome in (True, False):
        if figures := [figure for figure, held in holds.items() if held == outcome]:
            claims[f"{claim} (Fig. {', '.join(figures)})"] = outcome
    return claims


def _steps_to_goal(case: Experiment) -> tuple[float, ...]:
    default = case.restore()
    lambda_ = default.solves[0].parameters["lambda"]
    goal = 0.2 * psnr(case.clean, case.f) + 0.8 * psnr(case.clean, default.image)

    def reached(u: np.ndarray) -> bool:
        return psnr(case.clean, u) >= goal

    def marching(beta: float) -> float:
        iterates = islice(march(case.f, lambda_, beta, np.sqrt(2 * case.heat)), MOST_STEPS)
        return next((count for count, u in enumerate(iterates, 1) if reached(u)), np.inf)

    return (
        goal,
        marching(0.01),
        marching(1),
        _fewest(lambda steps: reached(case.published(lambda_=lambda_, cfl=None, steps=steps))),
        _fewest(lambda steps: reached(case.restore(lambda_=lambda_, steps=steps).image)),
    )


def _fewest(enough: Callable[[int], bool]) -> float:
    low, high = 0, 1
    while not enough(high):
        if high == MOST_STEPS:
            return np.inf
        low, high = high, min(2 * high, MOST_STEPS)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
