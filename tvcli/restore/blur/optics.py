"""The point spread function of a fluorescence microscope, from scalar diffraction theory.

The amplitude at radius r and defocus z is Debye's integral over the angles a of the aperture:
∫ √(cos a)·sin a·J₀(κr·sin a)·exp(iκz·cos a) da, with κ = 2π·index/wavelength. It assumes a perfect
objective, and a specimen of the same refractive index as the immersion medium.
"""

import math
from dataclasses import dataclass

import numpy as np

from tvcli.solvers.base import Floats

WIDEFIELD_EXTENT = (3, 10)
CONFOCAL_EXTENT = (2, 3)
"""How far the array reaches from its centre, in first zeros along the axis and in Airy radii."""
SAMPLES_PER_RADIUS = 8
"""A pixel is averaged over points that are at least this dense in the Airy radius."""


@dataclass(frozen=True)
class Microscope:
    """An objective and a colour of light. All lengths are in one unit."""

    numerical_aperture: float
    refractive_index: float
    wavelength: float
    confocal: bool = False
    """With a closed pinhole, and excitation at the same wavelength."""

    @property
    def airy_radius(self) -> float:
        """The radius of the first dark ring in the focal plane."""
        return 0.61 * self.wavelength / self.numerical_aperture

    @property
    def axial_radius(self) -> float:
        """The distance from the focus to the first minimum along the axis."""
        index, aperture = self.refractive_index, self.numerical_aperture
        return self.wavelength / (index - math.sqrt(index**2 - aperture**2))

    def psf(self, voxel: tuple[float, ...], shape: tuple[int, ...]) -> Floats:
        """The PSF for data of `shape`, which is the focal plane alone if that has two dimensions.

        It sums to 1, and is no larger than the data. Each pixel collects light over its area.
        """
        along, across = CONFOCAL_EXTENT if self.confocal else WIDEFIELD_EXTENT
        extents = (along * self.axial_radius, *[across * self.airy_radius] * 2)[-len(shape) :]
        radii = [
            min(math.ceil(extent / step), (size - 1) // 2)
            for extent, step, size in zip(extents, voxel, shape, strict=True)
        ]
        y, x = (self._points(radii[axis], voxel[axis]) for axis in (-2, -1))
        distances = np.hypot.outer(y, x)
        grid = np.arange(0, min(distances.max(), 2 * extents[-1]) + 1e-9, self.airy_radius / 32)
        depths = np.arange(radii[0] + 1) * voxel[0] if len(shape) == 3 else np.zeros(1)
        planes = [
            np.interp(distances, grid, profile).mean(axis=(1, 3))
            for profile in self.intensity(depths, grid)
        ]
        psf = np.array(planes[:0:-1] + planes if len(shape) == 3 else planes[0])
        psf /= psf.sum()
        return psf

    def intensity(self, depths: Floats, radii: Floats) -> Floats:
        """The intensity at each depth (a row) and each radius (a column), in no special unit."""
        from scipy.special import j0

        wavenumber = 2 * math.pi * self.refractive_index / self.wavelength
        widest = math.asin(self.numerical_aperture / self.refractive_index)
        nodes, weights = np.polynomial.legendre.leggauss(96)
        angles = widest * (nodes + 1) / 2
        pupil = weights * np.sqrt(np.cos(angles)) * np.sin(angles)
        defocus = np.exp(1j * wavenumber * np.outer(depths, np.cos(angles)))
        amplitude = (defocus * pupil) @ j0(wavenumber * np.outer(np.sin(angles), radii))
        intensity: Floats = np.abs(amplitude) ** (4 if self.confocal else 2)
        return intensity

    def _points(self, radius: int, step: float) -> Floats:
        """For each pixel along one axis, a row of positions that are spread evenly over it."""
        count = min(math.ceil(SAMPLES_PER_RADIUS * step / self.airy_radius), 32) | 1
        within = (np.arange(count) - count // 2) / count
        points: Floats = step * np.add.outer(np.arange(-radius, radius + 1.0), within)
        return points
