"""The smoothing rates of Sun and Chen.

This is the local Fourier analysis of their section 3.2, for the printed scheme on a 64² photograph
with 5% noise. The paper omits λ and γ, which here are 0.01 and 5.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from matplotlib.figure import Figure

from benchmarks.data import add_noise
from benchmarks.report import RESULTS, Table
from benchmarks.rivals.curvature_smoothing import smoothing_rates
from benchmarks.suites.paper_sun_chen import photograph
from benchmarks.verdict import verdict
from tests.reference import gradient, norm
from tvcli.parallel.team import Team
from tvcli.solvers.curvature.level import StaggeredLevel
from tvcli.solvers.curvature.model import LevelCoefficients

LAMBDA, GAMMA = 0.01, 5
SLOW = 0.96
FIGURE = "paper_sun_chen.png"
PAPER = {
    (1e-2, "GGS"): (0.4761, 0.5218, 0.0347),
    (1e-2, "LGS"): (0.4772, 0.5641, 0.0441),
    (1e-3, "GGS"): (0.7164, 0.6883, 0.1544),
    (1e-3, "LGS"): (0.7163, 0.6922, 0.1588),
    (1e-4, "GGS"): (0.9629, 0.9580, 0.8065),
    (1e-4, "LGS"): (0.9628, 0.9586, 0.8093),
}


def tables() -> Iterator[Table]:
    yield worst_rates()
    yield slow_pixels()


@cache
def analysed(beta: float, smoother: str) -> tuple[np.ndarray, list[np.ndarray]]:
    """u after 20 sweeps, and the rate at each inner pixel after sweeps 1 to 5 and sweep 20."""
    f = add_noise(photograph(64) / 255, 0.05).astype(float)
    model = LevelCoefficients(LAMBDA / GAMMA, GAMMA, beta, averages=True)
    level, rates = StaggeredLevel.papers_start(model, f, Team()), []
    for sweep in range(1, 21):
        (level.sweep_globally if smoother == "GGS" else level.sweep_locally)()
        if sweep <= 5 or sweep == 20:
            rates.append(smoothing_rates(level.u, level.w, LAMBDA, GAMMA, beta))
    return level.u, rates


def worst_rates() -> Table:
    rows, close = [], {}
    for (beta, smoother), paper in PAPER.items():
        _, rates = analysed(beta, smoother)
        ours = rates[5].max(), rates[4].max(), np.prod(rates[:5], axis=0).max()
        pairs = [f"{theirs:.4f} / {rate:.4f}" for theirs, rate in zip(paper, ours, strict=True)]
        rows.append([f"{beta:g}", smoother, *pairs])
        claim = f"the rates for β = {beta:g}"
        close[claim] = close.get(claim, True) and np.allclose(ours, paper, atol=0.05, rtol=0)
    return Table(
        "The worst pixel (Tables 1 to 3)",
        "Each cell has the paper's rate and then ours. They agree if they differ by under 0.05.",
        ["β", "Smoother", "After 20 sweeps", "After 5", "Product of the first 5"],
        rows,
        verdict(close),
    )


def slow_pixels() -> Table:
    figure = Figure(figsize=(7.5, 2.8), layout="constrained")
    panels = figure.subplots(1, 3)
    rows, counts, plain = [], {}, []
    for panel, smoother in zip(panels[1:], ("GGS", "LGS"), strict=True):
        u, rates = analysed(1e-4, smoother)
        slow, slopes = rates[-1] > SLOW, 255 * norm(gradient(u))[1:-1, 1:-1]
        counts[smoother] = int(slow.sum())
        plain.append(slopes[slow].max() < slopes[~slow].mean())
        means = (f"{slopes[where].mean():.1f}" for where in (slow, ~slow))
        rows.append([smoother, counts[smoother], *means])
        panel.plot(*(np.argwhere(slow) + 1).T[::-1], ".", color="C3", markersize=2)
    for panel, title in zip(panels, ("After 20 sweeps", "GGS", "LGS"), strict=True):
        panel.imshow(analysed(1e-4, "LGS" if title == "LGS" else "GGS")[0], cmap="gray")
        panel.set_title(title)
        panel.set_axis_off()
    figure.savefig(RESULTS / FIGURE, dpi=90)
    claims = {
        "the slow pixels lie in plain areas": all(plain),
        "LGS has fewer of them than GGS": counts["LGS"] < counts["GGS"],
    }
    return Table(
        "Where smoothing is slow (Figure 3)",
        f"![The picture, and the slow pixels of each smoother]({FIGURE})\n\n"
        f"Red marks a rate above {SLOW}, for β = 1e-4. Slopes are in grey levels.",
        ["Smoother", "Slow pixels", "Their mean slope", "The others' mean slope"],
        rows,
        verdict(claims),
    )
