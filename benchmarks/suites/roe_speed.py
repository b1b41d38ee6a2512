"""Speed and memory of `roe`.

Everything runs on the 512×512 `camera` photograph in float32.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import ndimage
from skimage.data import camera as clean_camera

import tvcli
from benchmarks.data import add_noise, camera
from benchmarks.measure import best_time, peak_bytes
from benchmarks.report import Table
from benchmarks.yardstick import chambolle
from tests.solvers.roe import twin
from tvcli.restore.psf import Gaussian
from tvcli.solvers.roe.scheme import INTEGRATORS, StageSettings, UpwindScheme
from tvcli.solvers.team import Team


def tables() -> Iterator[Table]:
    yield steps()
    yield denoising()
    yield deblurring()


def steps() -> Table:
    f, rows = camera(), []
    for order, integrator in INTEGRATORS.items():
        settings = StageSettings(order, 0.05, 25, floor=25, dt=0.05)
        kernel = best_time(UpwindScheme(f, None, settings, integrator, Team()).step, 0.3)
        plain = best_time(partial(twin.step, f, f, lambda_=0.05, beta=25, order=order, dt=0.05))
        target = "≥ 15×" if order == 3 else ""
        rows.append([order, _ms(kernel), _ms(plain), f"{plain / kernel:.0f}×", target])
    return Table(
        "One step",
        "All the Runge-Kutta stages of one step, on one thread, against the tests' NumPy twin.",
        ["Order", "Kernel", "NumPy", "Speed-up", "Target"],
        rows,
    )


def denoising() -> Table:
    f = camera()
    peer = best_time(lambda: chambolle(f, 20)(100))
    rows = []
    for jobs in (1, None):
        solve = partial(tvcli.roe, f, jobs=jobs)
        seconds, count = best_time(solve), solve().solves[0].iterations
        times = [_ms(seconds), _ms(peer), f"{seconds / peer:.2f}", "≤ 1"]
        rows.append([jobs or "all", count, *times, f"{peak_bytes(solve) / f.size:.0f}"])
    return Table(
        "Denoising at the defaults",
        "The whole call at σ = 25, with the estimate of the noise and the choice of λ, against 100 "
        "iterations of scikit-image's Chambolle solver. The target for memory is under 80 bytes.",
        ["Threads", "Steps", "`roe`", "Chambolle", "Ratio", "Target", "Bytes a pixel"],
        rows,
    )


def deblurring() -> Table:
    psfs = {"Gaussian, 1.5 pixels": Gaussian(1.5).kernel((512, 512))}
    psfs |= {f"Dense, {size}×{size}": _lumpy(size) for size in (9, 31)}
    rows, costs = [], []
    for name, psf in psfs.items():
        f = add_noise(ndimage.convolve(clean_camera().astype(float), psf, mode="reflect"), 2)
        solve = partial(tvcli.roe, f, psf=psf)
        costs.append([best_time(partial(solve, steps=50, jobs=jobs)) for jobs in (1, None)])
        whole = f"{_ms(best_time(solve))}, {solve().solves[0].iterations} steps"
        memory = peak_bytes(partial(solve, steps=3)) / f.size
        rows.append([name, *map(_ms, costs[-1]), whole, f"{memory:.0f}"])
    one, every = np.divide(costs[2], costs[1])
    return Table(
        "Deblurring",
        "Whole calls at σ = 2. The dense PSFs are neither symmetric nor separable.",
        ["PSF", "50 steps, one thread", "50 steps, all", "To the default stop", "Bytes a pixel"],
        rows,
        f"For equal steps, 31×31 costs {one:.1f}× as much as 9×9 on one thread and {every:.1f}× on "
        "all. The target is at most 3×.",
    )


def _lumpy(size: int) -> np.ndarray:
    bell = np.hanning(size + 2)[1:-1]
    psf = np.outer(bell, bell) * np.random.default_rng(0).random((size, size))
    return psf / psf.sum()


def _ms(seconds: float) -> str:
    return f"{seconds * 1e3:.{int(seconds < 0.01)}f} ms"
