"""Speed and memory of `primal-mg`.

Images are `camera` with noise 25, cropped or mirrored to size, in float32. Solves use every core.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import yardstick
from benchmarks.data import add_noise, camera
from benchmarks.measure import best_time, peak_bytes
from benchmarks.report import Table
from tvcli.solvers.driver import Solution, drive
from tvcli.solvers.primal_mg import PrimalMg
from tvcli.solvers.team import Team

TARGETS = {20: 1.5, 76: 15}


def solve(z: np.ndarray, weight: float, **settings: object) -> Solution:
    with Team(None) as team:
        return drive(PrimalMg(weight=weight, **settings), z, team)


def contender(weight: float, **settings: object) -> yardstick.Contender:
    z = camera()
    return lambda cycles: solve(z, weight, tol=0, max_iter=cycles, **settings).image


def against_scikit_image() -> Table:
    rows = []
    for weight, target in TARGETS.items():
        cycles, seconds = yardstick.race(contender(weight), weight)
        peer = yardstick.chambolle_seconds(weight)
        ours = [cycles, f"{seconds:.3f}", f"{peer / seconds:.1f}×", f"{target}×"]
        rows.append([weight, yardstick.chambolle_iterations(weight), f"{peer:.2f}", *ours])
    return Table(
        "Against scikit-image",
        "Time to come within 0.25 grey levels RMS of the exact minimiser at 512², beside "
        "`denoise_tv_chambolle` in float32.",
        ["Weight", "Its iterations", "Its seconds", "Cycles", "Seconds", "Faster by", "Target"],
        rows,
    )


def options() -> Table:
    variants = {
        "`--coarse none`": {"coarse": "none"},
        "`--coarse standard`": {"coarse": "standard"},
        "default": {},
        "`--cycle w`": {"cycle": "w"},
        "`--local-solver newton`": {"local_solver": "newton"},
    }
    rows = []
    for weight in TARGETS:
        for name, settings in variants.items():
            error = yardstick.distance(contender(weight, **settings)(8), yardstick.exact(weight))
            run = solve(camera(), weight, tol=1e-4, max_iter=60, **settings)
            reached = [run.iterations, f"{run.seconds:.2f}"]
            cells = reached if run.stop == "tolerance" else ["over 60", "–"]
            rows.append([weight, name, f"{error:.2f}", *cells])
    return Table(
        "What each level and option does",
        "At 512². The error is in grey levels RMS from the exact minimiser.",
        ["Weight", "Options", "Error after 8 cycles", "Cycles to a gap of 1e-4", "Seconds"],
        rows,
    )


def sizes() -> Table:
    rows = []
    for weight in TARGETS:
        runs = [solve(camera(size), weight) for size in (256, 512, 1024, 2048)]
        cells = [f"{run.iterations} ({run.seconds:.2f} s)" for run in runs]
        rows.append([weight, *cells, f"{runs[-1].iterations / runs[0].iterations:.2f}", "≤ 1.5"])
    return Table(
        "Cycles against size",
        "Cycles to the default gap of 1e-3.",
        ["Weight", "256²", "512²", "1024²", "2048²", "2048² over 256²", "Target"],
        rows,
    )


def memory() -> Table:
    cases = {
        "Image": (camera(), {}),
        "Image, `--tol 1e-7`, which needs float64": (camera(), {"tol": 1e-7, "max_iter": 25}),
        "Image, `--published`": (camera(), {"published": True, "max_iter": 1}),
        "Signal": (camera().reshape(1, -1), {}),
    }
    rows = [
        [name, f"{peak_bytes(partial(solve, z, 20, **settings)) / z.size:.0f}", "< 100"]
        for name, (z, settings) in cases.items()
    ]
    return Table(
        "Memory",
        "The solver's peak beyond its input, for 512² samples at weight 20.",
        ["Case", "Bytes a pixel", "Target"],
        rows,
    )


def signals() -> Table:
    heights = np.random.default_rng(0).uniform(0, 255, (1, 2000))
    long = add_noise(heights.repeat(500, axis=1), 25)

    def seconds(weight: float, parts: int) -> float:
        pieces = np.hsplit(long, parts)
        return best_time(lambda: [solve(z, weight).iterations for z in pieces]) / parts

    rows = []
    for weight in (20, 2000):
        tenth, whole = seconds(weight, 10), seconds(weight, 1)
        rows.append([weight, f"{tenth:.3f}", f"{whole:.3f}", f"{whole / tenth:.1f}", "≤ 15"])
    return Table(
        "Long signals",
        "Seconds to the exact minimiser of a signal with a step every 500 samples, and noise 25. "
        "The short time is the mean over its ten tenths, so both cover the same samples.",
        ["Weight", "100,000 samples", "1,000,000 samples", "Ratio", "Target"],
        rows,
    )


def tables() -> Iterator[Table]:
    for table in (against_scikit_image, options, sizes, memory, signals):
        yield table()
