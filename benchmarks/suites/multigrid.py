"""Cycles and memory of `dual-fas` and `primal-mg`.

Each figure is from the public function, on `camera` with noise 25 in float32, cropped or mirrored
to size. The image is 512² and the gap is the default 1e-3, unless a table says otherwise.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import tvcli
from benchmarks.data import camera
from benchmarks.measure import peak_bytes
from benchmarks.report import Table

METHODS = {"`dual-fas`": tvcli.dual_fas, "`primal-mg`": tvcli.primal_mg}
MOST_CYCLES = 120


def solve(method: Callable[..., tvcli.Result], z: np.ndarray, **options: object) -> tvcli.Result:
    with warnings.catch_warnings(action="ignore", category=tvcli.TvcliWarning):
        return method(z, jobs=1, **{"max_iter": MOST_CYCLES} | options)


def cycles(method: Callable[..., tvcli.Result], z: np.ndarray, **options: object) -> str:
    result = solve(method, z, **options)
    return f"{'' if result.converged else 'over '}{result.solves[0].iterations}"


def sizes() -> Table:
    sides = (256, 512, 1024, 2048)
    rows = [
        [name, weight, *(cycles(method, camera(side), weight=weight) for side in sides)]
        for name, method in METHODS.items()
        for weight in (20, 76)
    ]
    return Table("Cycles against size", "", ["Method", "Weight", *(f"{n}²" for n in sides)], rows)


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
    for name, (data, options) in cases.items():
        calls = (partial(solve, method, data, weight=10, **options) for method in METHODS.values())
        rows.append([name, *(f"{peak_bytes(call) / z.size:.0f}" for call in calls)])
    return Table(
        "Memory",
        "The most bytes for each pixel that the call holds, its result included, at weight 10.",
        ["Case", *METHODS],
        rows,
    )


def tables() -> Iterator[Table]:
    for table in (sizes, levels, memory):
        yield table()
