"""The experiments of Sun and Chen.

These rerun Tables 5 to 8 of the paper behind `curvature` through `tvcli.curvature`. The images are
our own, with `camera` in place of its peppers, so compare trends and not levels of PSNR.

NMG1 and NMG2 are the printed scheme, `--published --averages`, with the smoothers GGS and LGS, and
the verdicts rest on them. "Default" is our repair, which has no averages, with `--stop paper`. A
cell holds the PSNR in dB and the cycles, and in brackets any residual that stayed above 1e-3.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from time import process_time

import numpy as np
from scipy.optimize import minimize_scalar
from skimage import data, transform

import tvcli
from benchmarks.data import add_noise
from benchmarks.report import Table
from benchmarks.rivals import brito_chen, curvature_lagrangian
from benchmarks.surfaces import hemisphere, triangle
from benchmarks.tuned import best_tv, best_weights
from benchmarks.verdict import verdict
from tests.reference import minimiser, psnr
from tvcli.errors import DivergedError

CYCLES, RIVAL_CYCLES, LAGRANGIAN_STEPS = 15, 6, 150
SIZE_CYCLES = 8
PRINTED = {"published": True, "averages": True}
SCHEMES = {
    "NMG1": PRINTED,
    "NMG2": PRINTED | {"smoother": "lgs"},
    "GGS on one grid": PRINTED | {"levels": 1},
    "NMG1 without averages": {"published": True},
    "Default": {"stop": "paper", "max_iter": None},
}


@dataclass(frozen=True)
class Outcome:
    psnr: float = -np.inf
    cycles: int = 0
    residual: float = np.inf
    seconds: float = 0.0

    @property
    def converged(self) -> bool:
        return self.residual <= 1e-3

    def within(self, cycles: int) -> bool:
        return self.converged and self.cycles <= cycles

    def __str__(self) -> str:
        if not self.psnr > 0:
            return "diverges"
        return f"{self.psnr:.2f}, {self.cycles}" + f" ({self.residual:.2g})" * (not self.converged)


class NoisyImage:
    """An image with a full scale of 1."""

    def __init__(self, image: np.ndarray, sigma: float) -> None:
        self.clean, self.f = image / 255, add_noise(image, sigma) / 255

    def score(self, u: np.ndarray) -> float:
        return psnr(self.clean, u, peak=1)

    def solve(self, model: Sequence[float], **options: object) -> Outcome:
        """`model` is λ, γ and β."""
        given = dict(zip(("lambda_", "gamma", "beta"), model, strict=True))
        began = process_time()
        try:
            with warnings.catch_warnings(action="ignore", category=tvcli.TvcliWarning):
                result = tvcli.curvature(self.f, jobs=1, **given, **{"max_iter": CYCLES} | options)
        except DivergedError:
            return Outcome()
        (solve,), seconds = result.solves, process_time() - began
        residual = solve.history[-1][solve.parameters["stop_measure"]]
        return Outcome(self.score(result.image), solve.iterations, residual, seconds)

    def schemes(self, *model: float) -> dict[str, Outcome]:
        return {name: self.solve(model, **options) for name, options in SCHEMES.items()}

    # The rivals' energy has λ where ours has λ/2.

    def multigrids(self, lambda_: float, beta: float) -> dict[str, Outcome]:
        """Brito and Chen's, with the paper's stabilising constant and with one that suits it."""
        outcomes = {}
        for name, gamma in (("MG", 100), ("MG, our γ", 40 * lambda_ / np.sqrt(beta))):
            equation = brito_chen.Equation(lambda_ / 2, gamma, beta)
            cycles = islice(brito_chen.multigrid(self.f.astype(float), equation), RIVAL_CYCLES)
            for count, (u, residual) in enumerate(cycles, 1):
                outcomes[name] = Outcome(self.score(u), count, residual)
                if outcomes[name].converged:
                    break
        return outcomes

    def lagrangian(self, lambda_: float, penalties: tuple[float, float, float]) -> Outcome:
        steps = curvature_lagrangian.iterates(self.f.astype(float), lambda_ / 2, penalties)
        u, _ = next(islice(steps, LAGRANGIAN_STEPS - 1, None))
        return Outcome(self.score(u), LAGRANGIAN_STEPS, residual=0)

    def best(self, restore: Callable[[float], np.ndarray], low: float, high: float) -> float:
        """The PSNR with the best parameter between `low` and `high`."""
        found = minimize_scalar(
            lambda power: -self.score(restore(2**power)),
            bounds=np.log2([low, high]),
            options={"xatol": 0.15},
        )
        return -found.fun


def photograph(size: int) -> np.ndarray:
    return transform.downscale_local_mean(data.camera(), 512 // size)


def tables() -> Iterator[Table]:
    yield lambda_study()
    yield beta_study()
    yield size_study()
    yield other_models()
    yield inner_counts()


def lambda_study() -> Table:
    image = NoisyImage(triangle(), 10)
    paper = {
        0.1: "38.05, 133 / 38.11, 2 / 39.78, 2 / 39.42, 2",
        0.01: "28.22, 236 / 40.43, 2 / 39.85, 2 / 39.72, 2",
        0.001: "20.28, 130 / 34.90, 2 / 36.90, 3 / 38.03, 2",
    }
    runs = [
        {
            "AL": image.lagrangian(lambda_, (100, 0.005, 0.005)),
            "AL, our penalties": image.lagrangian(lambda_, (0.1, 10, 0.1)),
        }
        | image.multigrids(lambda_, 0.01)
        | image.schemes(lambda_, 100, 0.01)
        for lambda_ in paper
    ]
    claims = {
        f"{name} converges in two or three cycles": all(run[name].within(3) for run in runs)
        for name in ("MG", "NMG1", "NMG2")
    }
    claims["NMG1 restores better than AL"] = all(run["NMG1"].psnr > run["AL"].psnr for run in runs)
    return Table(
        "λ, and the two earlier solvers (Table 5)",
        "The triangle at 256² with noise 10, γ = 100 and β = 0.01. AL is the augmented Lagrangian "
        "(4.1), for a fixed number of steps, with the paper's penalties (100, 0.005, 0.005) and "
        "with ours (0.1, 10, 0.1). MG is Brito and Chen's multigrid as this paper describes it, "
        f"for at most {RIVAL_CYCLES} cycles. Its stabilising constant is the paper's 100, or our "
        f"40λ/√β. The published schemes get {CYCLES} cycles.",
        ["λ", "Paper: AL / MG / NMG1 / NMG2", *runs[0]],
        [[*given, *run.values()] for given, run in zip(paper.items(), runs, strict=True)],
        verdict(claims),
    )


def beta_study() -> Table:
    image = NoisyImage(photograph(256), 10)
    paper = {
        1: "30.32, 2 / 29.44, 2 / 29.43, 1",
        1e-2: "35.03, 2 / 35.51, 2 / 35.50, 1",
        1e-4: "fails / 35.81, 3 / 35.81, 4",
    }
    runs = [image.multigrids(0.01, beta) | image.schemes(0.01, 2, beta) for beta in paper]
    nmg = [(run["NMG1"], run["NMG2"]) for run in runs]
    claims = {
        "NMG1 and NMG2 converge for β of 1e-2 and more": all(
            each.converged for pair in nmg[:2] for each in pair
        ),
        "they converge for β = 1e-4": all(each.converged for each in nmg[2]),
        "they take at most four cycles": all(each.within(4) for pair in nmg for each in pair),
        "MG does not converge for β = 1e-4": not any(
            runs[2][name].converged for name in ("MG", "MG, our γ")
        ),
        "a smaller β restores better": all(a[0].psnr < b[0].psnr for a, b in pairwise(nmg)),
        "the coarse grids save cycles": all(
            run["NMG1"].within(run["GGS on one grid"].cycles - 1) for run in runs
        ),
    }
    return Table(
        "β (Table 6)",
        "The photograph at 256² with noise 10, λ = 0.01 and γ = 2.",
        ["β", "Paper: MG / NMG1 / NMG2", *runs[0]],
        [[*given, *run.values()] for given, run in zip(paper.items(), runs, strict=True)],
        verdict(claims),
    )


def size_study() -> Table:
    paper = {
        (1e-2, 128): "37.68, 3 / 32.95, 2",
        (1e-2, 256): "38.72, 3 / 38.98, 1",
        (1e-2, 512): "39.27, 1 / 39.48, 1",
        (1e-2, 1024): "39.36, 1 / 39.59, 1",
        (1e-4, 128): "38.23, 6 / 33.07, 3",
        (1e-4, 256): "41.50, 5 / 41.46, 2",
        (1e-4, 512): "44.36, 5 / 43.29, 2",
        (1e-4, 1024): "45.78, 3 / 45.73, 1",
    }
    names, runs, rows = ("NMG1", "NMG2", "Default"), [], []
    for (beta, size), printed in paper.items():
        image = NoisyImage(triangle(size), 10)
        ggs, lgs, _ = run = [
            image.solve((0.01, 10, beta), **{"max_iter": SIZE_CYCLES} | SCHEMES[name])
            for name in names
        ]
        runs.append(run)
        ratio = (
            f"{lgs.seconds / lgs.cycles / (ggs.seconds / ggs.cycles):.1f}"
            if lgs.cycles and ggs.cycles
            else "–"
        )
        rows.append([f"{beta:g}", f"{size}²", printed, *run, ratio])
    scores = np.reshape([run[0].psnr for run in runs], (2, -1))
    claims = {
        "NMG1 and NMG2 converge in at most six cycles": all(
            each.within(6) for run in runs for each in run[:2]
        ),
        "NMG1's PSNR rises with the size, where it does not diverge": all(
            (np.diff(row[row > 0]) > 0).all() for row in scores
        ),
        "it is higher for the smaller β": bool((scores[1] > scores[0]).all()),
        "a cycle of NMG2 costs more than one of NMG1": all(
            float(row[-1]) > 1 for row in rows if row[-1] != "–"
        ),
    }
    return Table(
        "Size (Table 7)",
        f"The triangle with noise 10, λ = 0.01 and γ = 10. NMG1 and NMG2 get {SIZE_CYCLES} cycles. "
        "The last column compares their CPU time for a cycle; in the paper it is 2.1 to 3.8.",
        ["β", "Size", "Paper: NMG1 / NMG2", *names, "NMG2 / NMG1"],
        rows,
        verdict(claims),
    )


def other_models() -> Table:
    rows, scores = [], []
    for name, clean, sigma, paper, model in [
        ("Hemisphere", hemisphere(), 5, "40.44 / 40.49 / 45.07 / 45.08", (0.008, 19, 1e-5)),
        ("Triangle", triangle(), 10, "37.37 / 37.40 / 38.74 / 38.37", (0.002, 5, 1e-4)),
        ("Photograph", photograph(256), 15, "34.99 / 35.08 / 35.32 / 35.55", (0.007, 8, 1e-4)),
    ]:
        image = NoisyImage(clean, sigma)
        tuned = _tuned_models(image, sigma / 255)
        printed, default = (image.solve(model, **SCHEMES[key]) for key in ("NMG1", "Default"))
        automatic = image.score(tvcli.curvature(image.f).image)
        scores.append((*tuned, printed))
        cells = [*(f"{score:.2f}" for score in tuned), printed, default, f"{automatic:.2f}"]
        rows.append([name, sigma, paper, *cells])
    claims = {
        "SB is within 0.1 dB of TV": all(abs(sb - tv) < 0.1 for tv, sb, _, _ in scores),
        "TGV beats TV": all(tgv > tv for tv, _, tgv, _ in scores),
        "NMG1 beats TV": all(nmg.psnr > tv for tv, _, _, nmg in scores),
        "NMG1 is within 0.5 dB of TGV": all(nmg.psnr > tgv - 0.5 for _, _, tgv, nmg in scores),
    } | {
        f"NMG1 converges on the {row[0].lower()}": score[-1].converged
        for row, score in zip(rows, scores, strict=True)
    }
    paper_header = "Paper: TV / SB / TGV / NMG1"
    return Table(
        "Against TV, split Bregman and TGV (Table 8)",
        "At 256². TV, split Bregman (SB, to a gap of 1e-3) and TGV (`denoise --model tgv`) each "
        "have their best weight. NMG1 and the default have the paper's λ, γ and β.",
        ["Image", "σ", paper_header, "TV", "SB", "TGV", "NMG1", "Default", "No parameters"],
        rows,
        verdict(claims),
    )


def inner_counts() -> Table:
    counts = {f"NMG1, ζ = {zeta}": {"zeta": zeta} for zeta in (1, 2, 4)} | {
        f"NMG2, ζ = {zeta}, η = {eta}": {"smoother": "lgs", "zeta": zeta, "eta": eta}
        for zeta, eta in ((1, 1), (2, 1), (1, 2))
    }
    runs = {
        name: [NoisyImage(clean, 10).solve(model, **PRINTED, **each) for each in counts.values()]
        for name, clean, model in [
            ("Photograph, γ = 2, β = 1e-2", photograph(128), (0.01, 2, 1e-2)),
            ("Photograph, γ = 2, β = 1e-4", photograph(128), (0.01, 2, 1e-4)),
            ("Triangle, γ = 10, β = 1e-2", triangle(128), (0.01, 10, 1e-2)),
            ("Triangle, γ = 10, β = 1e-4", triangle(128), (0.01, 10, 1e-4)),
        ]
    }
    claims = {
        f"some counts converge within six cycles on the {subject.lower()}": all(
            any(each.within(6) for each in run) for name, run in runs.items() if subject in name
        )
        for subject in ("Photograph", "Triangle")
    }
    return Table(
        "The inner counts ζ and η",
        "The paper does not give them, and the tables above take 1. These are at 128², with noise "
        "10 and λ = 0.01.",
        ["Problem", *counts],
        [[name, *run] for name, run in runs.items()],
        verdict(claims),
    )


def _tuned_models(image: NoisyImage, sigma: float) -> list[float]:
    clean, f = image.clean, image.f
    # The tests' reference solver is ADMM, which for TV is split Bregman with an exact inner solve.
    bregman = minimiser(f, best_weights(clean, f)[0], gap=1e-3)

    def tgv(weight: float) -> np.ndarray:
        return tvcli.denoise(f, model="tgv", weight=weight).image

    return [*map(image.score, [best_tv(clean, f), bregman]), image.best(tgv, sigma / 4, 8 * sigma)]
