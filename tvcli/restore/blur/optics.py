"""The point spread function of a fluorescence microscope, from scalar diffraction theory.

The amplitude at radius r and defocus z is Debye's integral over the angles a of the aperture:
∫ √(cos a)·sin a·J₀(κr·sin a)·exp(iκz·cos a) da, with κ = 2π·index/wavelength. It assumes no
aberration, and a specimen of the same refractive index as the immersion medium.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from tvcli.solvers.base import Floats

WIDEFIELD_RADII, CONFOCAL_RADII = 10, 3
"""The focal plane is computed out to this many Airy radii."""
CONFOCAL_MINIMA = 2
"""A confocal's PSF is computed out to this many minima along the axis."""
FAINT_RIM = 1.0
"""The cone of light is taken to end where the pupil passes exp(−FAINT_RIM) of the amplitude."""
STEPS_PER_RADIUS = 32
"""The intensity is computed at this many distances within an Airy radius, and interpolated."""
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
    falloff: float = 0.0
    """The pupil passes exp(−falloff·ρ⁴) of the amplitude at a share ρ of its radius."""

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

        It sums to 1, and each pixel collects light over its area. Every slice of a widefield PSF
        holds the same light, so that PSF reaches from any slice of the data to any other.
        """
        radii = [
            min(math.ceil(extent / step), size - 1 if len(shape) == 3 else (size - 1) // 2)
            for extent, step, size in zip(self._extents(voxel, shape), voxel, shape, strict=True)
        ]
        y, x = (self._points(radii[axis], voxel[axis]) for axis in (-2, -1))
        step = self.airy_radius / STEPS_PER_RADIUS
        distances = np.arange(math.hypot(y.max(), x.max()) / step + 2) * step
        depths = np.arange(radii[0] + 1) * voxel[0] if len(shape) == 3 else np.zeros(1)
        profiles = self.intensity(depths, distances).astype(np.float32)
        slopes = np.diff(profiles, axis=0)
        octant = np.zeros((y.shape[1], x.shape[1], len(depths)), np.float32)
        for rows, columns in product(y, x):
            fraction, whole = np.modf(np.hypot.outer(rows, columns) / step)
            below = whole.astype(np.intp)
            octant += profiles[below] + slopes[below] * fraction[..., None].astype(np.float32)
        psf = np.moveaxis(octant, -1, 0)
        psf = np.pad(psf, [(size - 1, 0) for size in psf.shape], "reflect")
        psf /= psf.sum(dtype=float)
        return np.ascontiguousarray(psf if len(shape) == 3 else psf[0])

    def intensity(self, depths: Floats, radii: Floats) -> Floats:
        """The intensity at each radius (a row) and each depth (a column), in no special unit."""
        from scipy.special import j0, roots_legendre

        wavenumber = 2 * math.pi * self.refractive_index / self.wavelength
        # The phase turns by at most this angle across the aperture.
        turn = wavenumber * self._half_angle * math.hypot(depths.max(), radii.max())
        nodes, weights = roots_legendre(32 + math.ceil(turn / 3))
        angles = self._half_angle * (nodes + 1) / 2
        pupil = weights * np.sqrt(np.cos(angles)) * np.sin(angles)
        pupil *= np.exp(-self.falloff * (np.sin(angles) / math.sin(self._half_angle)) ** 4)
        defocus = pupil[:, None] * np.exp(1j * wavenumber * np.outer(np.cos(angles), depths))
        parts = np.array_split(radii, 1 + len(radii) * len(angles) // (1 << 18))
        rings = (j0(wavenumber * np.outer(part, np.sin(angles))) for part in parts)
        amplitude = np.vstack([each @ defocus.view(float) for each in rings]).view(complex)
        intensity: Floats = np.abs(amplitude) ** (4 if self.confocal else 2)
        return intensity

    @property
    def _half_angle(self) -> float:
        return math.asin(self.numerical_aperture / self.refractive_index)

    def _extents(self, voxel: tuple[float, ...], shape: tuple[int, ...]) -> tuple[float, ...]:
        """How far the PSF reaches from its centre along each axis."""
        across = (CONFOCAL_RADII if self.confocal else WIDEFIELD_RADII) * self.airy_radius
        if len(shape) == 2:
            return across, across
        if self.confocal:
            return CONFOCAL_MINIMA * self.axial_radius, across, across
        # The cone of light is kept whole over half the depth. What is lost beyond is faint.
        lit = (FAINT_RIM / max(self.falloff, FAINT_RIM)) ** 0.25
        slope = math.tan(math.asin(lit * math.sin(self._half_angle)))
        depth = shape[0] * voxel[0]
        across = max(across, depth / 2 * slope)
        return depth, across, across

    def _points(self, radius: int, step: float) -> Floats:
        """Positions spread evenly over each pixel (a column), from the centre out along an axis."""
        count = min(math.ceil(SAMPLES_PER_RADIUS * step / self.airy_radius), 32) | 1
        within = (np.arange(count) - count // 2) / count
        points: Floats = step * np.add.outer(within, np.arange(radius + 1.0))
        return points
