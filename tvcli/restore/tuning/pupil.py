"""Fit how fast a widefield objective's pupil darkens towards its rim.

A real objective passes less of the steepest rays than an ideal one, and a watery specimen sends
none. Its cone of haze is therefore narrower, and the ideal PSF cannot explain the stack: it digs a
moat around each object, and leaves haze above and below. Trial solves on a coarse copy show that.
"""

from dataclasses import replace

import numpy as np

from tvcli.restore.blur.optics import Microscope
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.planes.split import EVERY, Planes
from tvcli.solvers import gaps
from tvcli.solvers.base import Floats, Problem
from tvcli.solvers.deconvolution import PoissonDeconvolution
from tvcli.solvers.driver import drive

FALLOFFS = (0.0, 0.7, 1.5, 2.5)
CLEAR_GAIN = 0.85
"""The next falloff is taken only if its energy is below this share of the last."""
BIN_RADII, STRIDE_MINIMA = 2.5, 1.4
"""A coarse voxel is about this many Airy radii wide, and this many axial minima deep."""
FEWEST_VOXELS, MOST_VOXELS = (8, 20, 20), (24, 40, 40)
"""The coarse copy's voxels along each axis."""
TRIAL_WEIGHT, TRIAL_ITERATIONS = 0.01, 50


def fitted_falloff(
    channel: Channel, microscope: Microscope, voxel: tuple[float, ...], gain: float, offset: float
) -> float | None:
    """The `Microscope.falloff` that explains a volume best. None if that cannot be told."""
    shape = np.array(channel.planes.shape)
    if microscope.confocal or (shape < FEWEST_VOXELS).any():
        return None
    sides = STRIDE_MINIMA * microscope.axial_radius, *[BIN_RADII * microscope.airy_radius] * 2
    steps = (
        np.clip(np.rint(np.divide(sides, voxel)), 1, shape // FEWEST_VOXELS).astype(int).tolist()
    )
    counts = (_coarse_copy(channel.planes, steps) - offset) * (steps[1] * steps[2] / gain)
    known, spacing = np.isfinite(counts), tuple(np.multiply(voxel, steps))
    gaps.fill(counts)
    if not (mean := float(counts.mean())) > 0:
        return None
    best, least = 0.0, np.inf
    for falloff in FALLOFFS:
        solver = PoissonDeconvolution(
            psf=replace(microscope, falloff=falloff).psf(spacing, counts.shape),
            weight=TRIAL_WEIGHT,
            mean=mean,
            spacing=spacing,
            conserve=False,
            tol=1e-4,
            max_iter=TRIAL_ITERATIONS,
        )
        energy = drive(solver, Problem(counts, known), channel.team).history[-1]["energy"]
        channel.on_trial()
        if not energy < CLEAR_GAIN * least:
            break
        best, least = falloff, energy
    return best


def _coarse_copy(planes: Planes, steps: list[int]) -> Floats:
    """Every few slices, binned, around the brightest part of the middle slice."""

    def binned(depth: int, *window: slice) -> Floats:
        (plane,) = planes.read(planes.count // 2, (slice(depth, depth + 1), *window))
        rows, columns = np.floor_divide(plane.shape, steps[1:])
        whole = plane[: rows * steps[1], : columns * steps[2]]
        return np.asarray(whole.reshape(rows, steps[1], columns, steps[2]).mean(axis=(1, 3)))

    middle = binned(planes.shape[0] // 2, EVERY, EVERY)
    gaps.fill(middle)
    brightest = np.multiply(np.unravel_index(middle.argmax(), middle.shape), steps[1:])
    sizes = np.minimum(np.multiply(MOST_VOXELS, steps), planes.shape)
    starts = np.clip([planes.shape[0] // 2, *brightest] - sizes // 2, 0, planes.shape - sizes)
    _, *window = map(slice, starts.tolist(), (starts + sizes).tolist())
    depths = range(starts[0], starts[0] + sizes[0], steps[0])
    return np.array([binned(depth, *window) for depth in depths])
