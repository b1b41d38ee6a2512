"""Cycles, time and memory of `dual-fas` and `primal-mg`.

Each figure is from the public function, on `camera` with noise 25 in float32, cropped or mirrored
to size. The image is 512² and the gap is the default 1e-3, unless a table says otherwise.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
from scipy.ndimage import zoom
from skimage import data

import tvcli
from benchmarks.data import add_noise, camera
from benchmarks.measure import best_time, peak_bytes
from benchmarks.report import Table

METHODS = {"`dual-fas`": tvcli.dual_fas, "`primal-mg`": tvcli.primal_mg}
MOST_CYCLES = 120


def solve(method: Callable[..., tvcli.Result], z: np.ndarray, **options: object) -> tvcli.Result:
    with warnings.catch_warnings(action="ignore", category=tvcli.TvcliWarning):
        return method(z, jobs=1, **{"max_iter": MOST_CYCLES} | options)


def cycles(method: Callable[..., tvcli.Result], z: np.ndarray, **options: object) -> str:
    result = solve(method, z, **options)
    return f"{'' if result.converged else 'over '}{result.solves[0].iterations}"


def enlarged(side: int) -> np.ndarray:
    return add_noise(zoom(data.camera().astype(float), side / 512, order=1), 25)


def sizes() -> Table:
    sides = (512, 1024, 2048)
    pictures = {"Mirrored": camera, "Enlarged": enlarged}
    rows = []
    for (name, method), (kind, draw) in product(METHODS.items(), pictures.items()):
        counts = (cycles(method, draw(side), weight=300) for side in sides)
        rows.append([name, kind, *counts])
    return Table(
        "Cycles against size",
        "At weight 300. Mirroring adds pixels with the same features, and enlarging widens them.",
        ["Method", "Picture", *(f"{side}²" for side in sides)],
        rows,
    )


def race() -> Table:
    z, rows = camera(256), []
    for weight, tol in product((20, 300), (1e-3, 1e-5, 1e-7)):
        options = {"weight": weight, "tol": tol, "max_iter": 100_000}
        calls = [
            partial(solve, method, z, **options) for method in (tvcli.denoise, *METHODS.values())
        ]
        unit, *others = (best_time(call, 0) for call in calls)
        rows.append([weight, f"{tol:.0e}", f"{unit:.3f}", *(f"{t / unit:.1f}" for t in others)])
    return Table(
        "Time against `denoise`",
        "At 256², on one thread. The last columns are multiples of `denoise`'s time.",
        ["Weight", "Gap", "`denoise`, seconds", *METHODS],
        rows,
    )


def levels() -> Table:
    weights = (10, 20, 76, 255)
    variants = {
        "`dual-fas`": (tvcli.dual_fas, {}),
        "`dual-fas --levels 1`": (tvcli.dual_fas, {"levels": 1}),
        "`primal-mg`": (tvcli.primal_mg, {}),
        "`primal-mg --coarse standard`": (tvcli.primal_mg, {"coarse": "standard"}),
        "`primal-mg --coarse none`": (tvcli.primal_mg, {"coarse": "none"}),
        "`primal-mg --cycle w`": (tvcli.primal_mg, {"cycle": "w"}),
        "`primal-mg --local-solver newton`": (tvcli.primal_mg, {"local_solver": "newton"}),
    }
    rows = [
        [name, *(cycles(method, camera(), weight=weight, **options) for weight in weights)]
        for name, (method, options) in variants.items()
    ]
    header = ["Command", *(f"Weight {weight}" for weight in weights)]
    return Table("Cycles with and without coarse levels", "", header, rows)


def memory() -> Table:
    z = camera()
    cases = {
        "Image": (z, {}),
        "Image, `--tol 1e-7`, which needs float64": (z, {"tol": 1e-7}),
        "Image, `--published`": (z, {"published": True, "max_iter": 1}),
        "Signal": (z.ravel(), {"max_iter": 2}),
    }
    rows = []
    for name, (z, options) in cases.items():
        calls = (partial(solve, method, z, weight=10, **options) for method in METHODS.values())
        rows.append([name, *(f"{peak_bytes(call) / z.size:.0f}" for call in calls)])
    return Table(
        "Memory",
        "The most bytes for each pixel that the call holds, its result included, at weight 10.",
        ["Case", *METHODS],
        rows,
    )


def tables() -> Iterator[Table]:
    for table in (sizes, race, levels, memory):
        yield table()
