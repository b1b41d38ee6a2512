"""Turn the image of a bead, as a camera records it, into a point spread function."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tvcli.noise.detail import deviation, roughness
from tvcli.solvers.base import Floats

SHORTEST = 7
"""An array that is shorter than this has no room for a background."""
SIGNIFICANT = 5
"""A value that is this many standard deviations from the background is not noise."""


@dataclass(frozen=True)
class Background:
    """What the rim of an array holds apart from the PSF."""

    level: float = 0.0
    """The camera's offset and any even glow. It is 0 where the rim is not flat."""
    noise: float = 0.0
    """The standard deviation of the rim's noise."""

    @classmethod
    def of(cls, values: Floats) -> Self:
        """Measure the rim. The tail of a PSF falls outwards, and a pedestal does not."""
        axes = [axis for axis in (-2, -1) if values.shape[axis] > 1]
        if not axes or min(values.shape[axis] for axis in axes) < SHORTEST:
            return cls()
        # For each pixel, the number of axes along which it lies in the outer quarter.
        outer = np.zeros(values.shape, np.uint8)
        for axis in axes:
            lines, width = np.moveaxis(outer, axis, 0), max(2, values.shape[axis] // 8)
            lines[:width] += 1
            lines[-width:] += 1
        # Second differences do not respond to the slope of a smooth tail.
        bends = np.moveaxis(np.diff(values, 2, axes[-1]), axes[-1], 0)
        noise = roughness(bends[np.moveaxis(outer, axes[-1], 0)[1:-1] > 0])
        level = float(np.median(values[outer == len(axes)]))
        height, spread = values.max() - level, deviation(values[outer > 0] - level)
        flat = spread <= 1.5 * noise + min(0.1 * abs(level), 0.02 * height)
        distinct = height > max(0.1 * abs(level), 2 * SIGNIFICANT * noise)
        matters = abs(level) * values.size > 0.01 * abs(values.sum())
        return cls(level if flat and distinct and matters else 0.0, noise)

    def is_undercut(self, values: Floats) -> bool:
        """Whether any value is further below zero than noise or rounding can explain."""
        lowest = min(self.level, 0) - (SIGNIFICANT + 1) * self.noise - 1e-3 * values.max()
        return bool(values.min() < lowest or (values - self.level).sum() <= 0)

    def removed_from(self, values: Floats) -> Floats:
        """The PSF alone: as measured where it is strong, smoothed where it is faint, and else 0.

        Merely clipping the noise at zero would leave a new pedestal.
        """
        from scipy.ndimage import uniform_filter

        def significant_means(array: Floats, width: int) -> Floats:
            box = np.minimum(width, array.shape)
            means = uniform_filter(array, box.tolist(), mode="constant")
            means[means <= max(SIGNIFICANT * self.noise / math.sqrt(box.prod()), 1e-9)] = 0
            return means

        values = values - self.level
        strong = (significant_means(values, 1) > 0) | (significant_means(values, 3) > 0)
        faint = significant_means(np.where(strong, 0, values), 9)
        return np.where(strong, np.maximum(values, 0), faint)


def recentred(psf: Floats, *, finely: bool) -> tuple[Floats, Floats]:
    """`psf` with its core at the centre of the array, and how far that moved it along each axis.

    A computed PSF that is already within half a voxel stays as it is, unless `finely`.
    """
    from scipy import ndimage

    smooth = ndimage.uniform_filter(psf, 3, mode="constant")
    peak = np.unravel_index(smooth.argmax(), psf.shape)
    core = np.maximum(smooth - smooth[peak] / 2, 0)
    labels, _ = ndimage.label(core)
    shift = np.array(psf.shape) // 2 - np.array(ndimage.center_of_mass(core, labels, labels[peak]))
    whole = np.rint(shift * (1 - 1e-6)).astype(int)
    if not (finely or whole.any()):
        return psf, np.zeros(psf.ndim)
    moved = np.pad(psf, [(abs(move) + move, abs(move) - move) for move in whole])
    support = moved > 0
    moved = ndimage.shift(moved, shift - whole, mode="nearest")
    return np.maximum(moved, 0) * support, shift


def resampled(psf: Floats, zoom: Floats) -> Floats:
    """A centred `psf` on a grid with `zoom` times as many voxels along each axis. It sums to 1."""
    from scipy import ndimage

    centre = np.array(psf.shape) // 2
    radii = np.floor(centre * zoom).astype(int)
    shape = tuple(2 * radii + 1)
    moved = ndimage.affine_transform(psf, 1 / zoom, centre - radii / zoom, shape, mode="nearest")
    np.maximum(moved, 0, out=moved)
    moved /= moved.sum()
    return moved
