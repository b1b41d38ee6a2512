"""The experiments of Sun and Chen.

These rerun the tables of the paper behind [`curvature`](../methods/curvature.md) on our own images,
with `camera` in place of its peppers, so compare trends and not levels of PSNR. NMG1 and NMG2 are
`--published` with the smoothers GGS and LGS. Times are CPU seconds on one thread; AL and SFP are
NumPy and the others compiled. The paper's times, from other hardware, are left out.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from time import process_time

import numpy as np
from scipy.optimize import minimize_scalar
from skimage import data, transform

from benchmarks.data import add_noise
from benchmarks.report import Table
from benchmarks.rivals import curvature_lagrangian, stabilised_fixed_point
from benchmarks.rivals.curvature_smoothing import smoothing_rates
from benchmarks.surfaces import hemisphere, triangle
from benchmarks.tuned import best_tv, best_weights
from tests.reference import minimiser, psnr
from tvcli import curvature
from tvcli.errors import DivergedError
from tvcli.solvers.curvature import BaseCurvatureSolver, CurvatureSolver, PublishedCurvatureSolver
from tvcli.solvers.curvature.level import StaggeredLevel
from tvcli.solvers.curvature.model import LevelCoefficients
from tvcli.solvers.driver import drive
from tvcli.solvers.team import Team
from tvcli.solvers.tgv import Tgv

CYCLES, FIXED_POINT_STEPS, LAGRANGIAN_STEPS = 15, 400, 150
SCHEMES = ["NMG1", "NMG2", "`--published --levels 1`", "Default"]
LEGEND = (
    "Each cell has the PSNR in dB, the cycles and the time. A residual in brackets did not reach "
    f"the tolerance: the published schemes get {CYCLES} cycles to reach 1e-3."
)


@dataclass(frozen=True)
class Problem:
    """An image with a full scale of 1."""

    clean: np.ndarray
    f: np.ndarray

    @classmethod
    def of(cls, image: np.ndarray, sigma: float) -> "Problem":
        return cls(image / 255, add_noise(image, sigma) / 255)

    def score(self, u: np.ndarray) -> str:
        return f"{psnr(self.clean, u, peak=1):.2f}"

    def cell(self, u: np.ndarray, count: int, began: float, shortfall: float = 0) -> str:
        text = f"{self.score(u)}, {count}, {process_time() - began:.2f} s"
        return f"{text} ({shortfall:.2g})" if shortfall else text

    def solve(self, solver: BaseCurvatureSolver) -> str:
        began = process_time()
        try:
            run = drive(solver, self.f, Team())
        except DivergedError:
            return "diverges"
        shortfall = 0 if run.stop == "tolerance" else run.history[-1]["residual"]
        return self.cell(run.image, run.iterations, began, shortfall)

    def schemes(self, lambda_: float, gamma: float, beta: float) -> list[str]:
        """A cell for each of `SCHEMES`."""
        model = {"lambda_": lambda_, "gamma": gamma, "beta": beta}
        variants = [{}, {"smoother": "lgs"}, {"levels": 1}]
        solvers = [
            PublishedCurvatureSolver(**model, **variant, max_iter=CYCLES) for variant in variants
        ]
        return [self.solve(solver) for solver in [*solvers, CurvatureSolver(**model)]]

    # The rivals' energy has λ where ours has λ/2.

    def fixed_point(self, lambda_: float, beta: float) -> str:
        began = process_time()
        steps = stabilised_fixed_point.iterates(self.f.astype(float), lambda_ / 2, 100, beta)
        _, first = next(steps)
        u, last = next(islice(steps, FIXED_POINT_STEPS - 1, None))
        return self.cell(u, FIXED_POINT_STEPS, began, last / first * (last > 1e-3 * first))

    def lagrangian(self, lambda_: float, penalties: tuple[float, float, float]) -> str:
        began = process_time()
        steps = curvature_lagrangian.iterates(self.f.astype(float), lambda_ / 2, penalties)
        u, _ = next(islice(steps, LAGRANGIAN_STEPS - 1, None))
        return self.cell(u, LAGRANGIAN_STEPS, began)

    def best(self, restore: Callable[[float], np.ndarray], low: float, high: float) -> str:
        """The PSNR with the best parameter between `low` and `high`."""
        found = minimize_scalar(
            lambda power: -psnr(self.clean, restore(2**power), peak=1),
            bounds=np.log2([low, high]),
            options={"xatol": 0.15},
        )
        return f"{-found.fun:.2f}"


def photograph(size: int) -> np.ndarray:
    return transform.downscale_local_mean(data.camera(), 512 // size)


def tables() -> Iterator[Table]:
    yield smoothing()
    yield lambda_study()
    yield beta_study()
    yield size_study()
    yield other_models()


def smoothing() -> Table:
    f, rows = Problem.of(photograph(64), 0.05 * 255).f.astype(float), []
    for beta, sweep, paper in [
        (1e-2, StaggeredLevel.sweep_globally, ("GGS", 0.4761, 0.5218, 0.0347)),
        (1e-2, StaggeredLevel.sweep_locally, ("LGS", 0.4772, 0.5641, 0.0441)),
        (1e-3, StaggeredLevel.sweep_globally, ("GGS", 0.7164, 0.6883, 0.1544)),
        (1e-3, StaggeredLevel.sweep_locally, ("LGS", 0.7163, 0.6922, 0.1588)),
        (1e-4, StaggeredLevel.sweep_globally, ("GGS", 0.9629, 0.9580, 0.8065)),
        (1e-4, StaggeredLevel.sweep_locally, ("LGS", 0.9628, 0.9586, 0.8093)),
    ]:
        grid = StaggeredLevel.start(
            LevelCoefficients(0.01 / 5, 5, beta), f, f.copy(), Team(), planes=5
        )
        grid.relax_faces(LevelCoefficients(0, 5, beta))
        rates = []
        for step in range(1, 21):
            sweep(grid)
            if step <= 5 or step == 20:
                rates.append(smoothing_rates(grid.u, grid.w, 0.01, 5, beta))
        ours = rates[5].max(), rates[4].max(), np.prod(rates[:5], axis=0).max()
        pairs = [f"{theirs:.4f} / {rate:.4f}" for theirs, rate in zip(paper[1:], ours, strict=True)]
        settings = {"lambda_": 0.01, "gamma": 5, "beta": beta, "smoother": paper[0].lower()}
        measured = [
            _rate(scheme(**settings, levels=1, pre=10, post=10, tol=0, max_iter=4), f)
            for scheme in (PublishedCurvatureSolver, CurvatureSolver)
        ]
        rows.append([f"{beta:g}", paper[0], *pairs, *measured])
    return Table(
        "Smoothing rates (Tables 1 to 3)",
        "Local Fourier analysis at the worst pixel of a 64² photograph with 5% noise, as the "
        "paper's figure / ours. The paper omits λ and γ; these are 0.01 and 5. The analysis does "
        "not cover momentum, so the last two columns are measured: the fall of the residual in "
        "each of sweeps 21 to 80, on one grid.",
        [
            "β",
            "Smoother",
            "After 20 sweeps",
            "After 5",
            "Product of 5",
            "PublishedCurvatureSolver",
            "Default",
        ],
        rows,
        "The rates reproduce for β of 1e-3 and 1e-4. At 1e-2 the paper's 0.476 is the rate of a "
        "flat region, and pixels on edges are slower. LGS is no better a smoother than GGS.",
    )


def _rate(solver: BaseCurvatureSolver, f: np.ndarray) -> str:
    history = drive(solver, f, Team()).history
    return f"{(history[4]['residual'] / history[1]['residual']) ** (1 / 60):.3f}"


def lambda_study() -> Table:
    problem, rows = Problem.of(triangle(128), 10), []
    for lambda_, paper in [
        (0.1, "38.05, 133 / 38.11, 2 / 39.78, 2 / 39.42, 2"),
        (0.01, "28.22, 236 / 40.43, 2 / 39.85, 2 / 39.72, 2"),
        (0.001, "20.28, 130 / 34.90, 2 / 36.90, 3 / 38.03, 2"),
    ]:
        earlier = [problem.lagrangian(lambda_, p) for p in [(100, 0.005, 0.005), (0.1, 10, 0.1)]]
        earlier.append(problem.fixed_point(lambda_, 0.01))
        rows.append([lambda_, paper, *earlier, *problem.schemes(lambda_, 100, 0.01)])
    return Table(
        "λ, and the two earlier solvers (Table 5)",
        "The triangle at 128² with noise 10, γ = 100 and β = 0.01. AL is the augmented Lagrangian "
        "(4.1), with the paper's penalties (100, 0.005, 0.005) and with ours (0.1, 10, 0.1). SFP "
        "is Brito and Chen's fixed point (1.7) on one grid, since the paper does not define MG, "
        f"the multigrid built on it. Both run a fixed number of steps. {LEGEND}",
        ["λ", "Paper: AL / MG / NMG1 / NMG2", "AL", "AL, our penalties", "SFP", *SCHEMES],
        rows,
        "That AL with the paper's penalties is the worst reproduces; with ours it is not. NMG1 "
        "and NMG2 do not converge in two or three cycles: at γ = 100 they stall or diverge.",
    )


def beta_study() -> Table:
    problem = Problem.of(photograph(128), 10)
    rows = [
        [f"{beta:g}", paper, problem.fixed_point(0.01, beta), *problem.schemes(0.01, 2, beta)]
        for beta, paper in [
            (1, "30.32, 2 / 29.44, 2 / 29.43, 1"),
            (1e-2, "35.03, 2 / 35.51, 2 / 35.50, 1"),
            (1e-4, "fails / 35.81, 3 / 35.81, 4"),
        ]
    ]
    return Table(
        "β (Table 6)",
        "The photograph at 128² with noise 10, λ = 0.01 and γ = 2 (100 for SFP). Cells as above.",
        ["β", "Paper: MG / NMG1 / NMG2", "SFP", *SCHEMES],
        rows,
        "That a smaller β restores better reproduces, and so does convergence in a few cycles for "
        "β of 1e-2 and more, though the coarse grids save no cycles with GGS. At 1e-4 the "
        "published multigrid falls short where one grid converges. SFP does not fail there, but is "
        "slow.",
    )


def size_study() -> Table:
    rows = [
        [f"{beta:g}", f"{size}²", paper, *Problem.of(triangle(size), 10).schemes(0.01, 10, beta)]
        for beta, size, paper in [
            (1e-2, 128, "37.68, 3 / 32.95, 2"),
            (1e-2, 256, "38.72, 3 / 38.98, 1"),
            (1e-2, 512, "39.27, 1 / 39.48, 1"),
            (1e-4, 128, "38.23, 6 / 33.07, 3"),
            (1e-4, 256, "41.50, 5 / 41.46, 2"),
            (1e-4, 512, "44.36, 5 / 43.29, 2"),
        ]
    ]
    return Table(
        "Size (Table 7)",
        "The triangle with noise 10, λ = 0.01 and γ = 10, without the paper's 1024².",
        ["β", "Size", "Paper: NMG1 / NMG2", *SCHEMES],
        rows,
        "That PSNR rises with size and with a smaller β reproduces, and on one grid the cycles do "
        "not grow with size. The convergence of NMG1 and NMG2 does not reproduce: at a sharp edge "
        "the coarse correction undoes the smoother's work.",
    )


def other_models() -> Table:
    rows = []
    for name, image, sigma, paper, (lambda_, gamma, beta) in [
        ("Hemisphere", hemisphere(), 5, "40.44 / 40.49 / 45.07 / 45.08", (0.008, 19, 1e-5)),
        ("Triangle", triangle(), 10, "37.37 / 37.40 / 38.74 / 38.37", (0.002, 5, 1e-4)),
        ("Photograph", photograph(256), 15, "34.99 / 35.08 / 35.32 / 35.55", (0.007, 8, 1e-4)),
    ]:
        problem = Problem.of(image, sigma)
        model = {"lambda_": lambda_, "gamma": gamma, "beta": beta}
        ours = [
            problem.solve(PublishedCurvatureSolver(**model, max_iter=CYCLES)),
            problem.solve(CurvatureSolver(**model)),
            problem.score(curvature(problem.f).image),
        ]
        rows.append([name, sigma, paper, *_tuned_models(problem, sigma / 255), *ours])
    paper_header = "Paper: TV / SB / TGV / NMG1"
    return Table(
        "Against TV, split Bregman and TGV (Table 8)",
        "At 256². TV, split Bregman (SB, to a gap of 1e-3) and TGV (`denoise --model tgv`) each "
        "have their best weight. NMG1 and the default have the paper's λ, γ and β.",
        ["Image", "σ", paper_header, "TV", "SB", "TGV", "NMG1", "Default", "No parameters"],
        rows,
        "That SB equals TV, and that TGV and the curvature model beat both on smooth shading, "
        "reproduces, but by less than in the paper, and only with parameters chosen for the image: "
        "the paper's own lose to TV on our triangle. NMG1 reaches its tolerance on none of them.",
    )


def _tuned_models(problem: Problem, sigma: float) -> list[str]:
    clean, f = problem.clean, problem.f
    # The tests' reference solver is ADMM, which for TV is split Bregman with an exact inner solve.
    bregman = minimiser(f, best_weights(clean, f)[0], gap=1e-3)

    def tgv(weight: float) -> np.ndarray:
        return drive(Tgv(weight=weight), f, Team()).image

    return [
        *map(problem.score, [best_tv(clean, f), bregman]),
        problem.best(tgv, sigma / 4, 8 * sigma),
    ]
