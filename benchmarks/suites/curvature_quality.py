"""Quality of `curvature`.

Gains are in dB of PSNR over converged TV whose weight was chosen against the clean image. Noise is
Gaussian and unclipped. This suite also draws the picture on the method's page.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import minimize
from skimage import color, data

import tvcli
from benchmarks import surfaces
from benchmarks.data import add_noise, images
from benchmarks.report import PAGES, Table
from benchmarks.tuned import best_psnr, best_tv
from tests.reference import psnr
from tvcli.parallel.team import Team
from tvcli.solvers.curvature import CurvatureSolver
from tvcli.solvers.driver import drive

CROP = np.s_[64:320, 128:384]
SURFACES = [
    ("Dome", surfaces.dome(), 5),
    ("Triangle", surfaces.triangle(), 10),
    ("Hemisphere", surfaces.hemisphere(), 5),
]
CROPS = [
    ("`camera`, cropped", data.camera()[CROP], 15),
    ("`astronaut`, grey and cropped", 255 * color.rgb2gray(data.astronaut())[CROP], 25),
]


def tables() -> Iterator[Table]:
    draw_profile()
    yield automatic()
    yield tuned()
    yield colour()


def automatic() -> Table:
    rows = []
    for name, clean, sigma in SURFACES:
        noisy = add_noise(clean, sigma)
        tv, ours = psnr(clean, best_tv(clean, noisy)), psnr(clean, tvcli.curvature(noisy).image)
        rows.append([name, sigma, f"{tv:.2f}", f"{ours - tv:+.2f}", ""])
    for name in ("set12", "bsd12"):
        tv = best_psnr(name, 25)
        gains = [
            psnr(clean, tvcli.curvature(add_noise(clean, 25)).image) - tv[picture]
            for picture, clean in images(name).items()
        ]
        means = f"{np.mean(list(tv.values())):.2f}", f"{np.mean(gains):+.2f}"
        spread = f"{min(gains):+.2f} to {max(gains):+.2f}"
        rows.append([f"`{name}`", 25, *means, spread])
    return Table(
        "With no parameters",
        "Not even the noise level is given. The surfaces are 256², from `benchmarks/surfaces.py`. "
        "The rule was fitted on other photographs, and its short search on these surfaces.",
        ["Images", "σ", "Best TV, dB", "Gain", "Single images"],
        rows,
    )


def colour() -> Table:
    rows = []
    for name, extension in ("cc15", "png"), ("polyu16", "jpg"):
        real, mean = (images(name, f"*_{kind}.{extension}").values() for kind in ("real", "mean"))
        methods = tvcli.denoise, tvcli.curvature, tvcli.roe
        scores = np.array(
            [
                [psnr(clean, method(np.uint8(noisy)).image) for method in methods]
                for noisy, clean in zip(real, mean, strict=True)
            ]
        )
        gains = [scores[:, k] - scores[:, 0] for k in (1, 2)]
        cells = (f"{gain.mean():+.2f} ({gain.min():+.2f})" for gain in gains)
        rows.append([f"`{name}`", f"{scores[:, 0].mean():.2f}", *cells])
    return Table(
        "Real cameras, in colour",
        "With no parameters, the mean gain over `denoise`, and in brackets the least. The rules "
        "were fitted on a simulated camera, and these sets served to choose between versions.",
        ["Set", "`denoise`, dB", "`curvature`", "`roe`"],
        rows,
    )


def best_parameters(clean: np.ndarray, noisy: np.ndarray) -> tuple[float, np.ndarray]:
    """The highest PSNR, and its λ, γ and β, sought from the automatic ones."""
    unit = noisy / 255
    start = tvcli.curvature(unit).solves[0].parameters

    def loss(logs: np.ndarray) -> float:
        lambda_, gamma, beta = np.exp(logs)
        run = drive(
            CurvatureSolver(lambda_=lambda_, gamma=gamma, beta=beta, max_iter=60), unit, Team()
        )
        return -psnr(clean, 255 * run.image) if run.stop == "tolerance" else 0.0

    logs = np.log([start[name] for name in ("lambda", "gamma", "beta")])
    found = minimize(loss, logs, method="COBYQA", options={"maxfev": 25, "initial_tr_radius": 0.6})
    return -found.fun, np.exp(found.x)


def tuned() -> Table:
    rows = []
    for name, clean, sigma in SURFACES + CROPS:
        noisy = add_noise(clean, sigma)
        best, parameters = best_parameters(clean, noisy)
        gain = best - psnr(clean, best_tv(clean, noisy))
        rows.append([name, sigma, *(f"{x:.3g}" for x in parameters), f"{gain:+.2f}"])
    return Table(
        "With tuned parameters",
        "At 256², the best of 25 trials against the clean image. Only converged ones count.",
        ["Image", "σ", "λ", "γ", "β", "Gain"],
        rows,
    )


def draw_profile() -> None:
    """The hemisphere as a lit surface, where stairs show, and a line through it."""
    clean = surfaces.hemisphere()
    noisy = add_noise(clean, 10)
    results = {"Best TV": best_tv(clean, noisy), "curvature": tvcli.curvature(noisy).image}
    row, columns = 128, np.arange(85, 172)
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    axes = figure.subplot_mosaic([["Noisy", *results], ["line"] * 3], height_ratios=[5, 4])
    for name, image in {"Noisy": noisy, **results}.items():
        lit = image / 255 + 0.06 * sum(np.gradient(image))
        axes[name].imshow(lit, cmap="gray", vmin=-0.1, vmax=1.1, interpolation="nearest")
        axes[name].plot(columns[[0, -1]], [row, row], color="C3", linewidth=0.8)
        axes[name].set_title(f"{name}, {psnr(clean, image):.1f} dB")
        axes[name].set_axis_off()
    line = axes["line"]
    line.plot(columns, clean[row, columns], "k--", linewidth=1, label="Clean")
    for name, image in results.items():
        line.plot(columns, image[row, columns], label=name)
    line.set(xlabel="Column, along the red line", ylabel="Grey level")
    line.legend(frameon=False)
    pictures = PAGES.parent / "pictures"
    pictures.mkdir(exist_ok=True)
    figure.savefig(pictures / "curvature.png", dpi=90)
