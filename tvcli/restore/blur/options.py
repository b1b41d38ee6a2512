"""The PSF that the options of `deblur` give each channel."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeGuard

import numpy as np

from tvcli.errors import TvcliError, message
from tvcli.options import checks
from tvcli.options.deblur import DeblurOptions
from tvcli.picture.layout import Optics
from tvcli.picture.samples import real_array
from tvcli.restore.blur import beads
from tvcli.restore.blur.optics import Microscope
from tvcli.restore.blur.psf import Measured, Psf, focal_plane, point_spread
from tvcli.restore.method import Method
from tvcli.restore.planes.split import Planes
from tvcli.solvers.base import Floats

AIRY_PIXELS = (0.2, 100)
"""An Airy radius outside this range of pixels means that the voxel size is in another unit."""


class KnownBlur(DeblurOptions, Method):
    """A method that is told the blur, which may differ from channel to channel."""

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.spreads  # This checks the arrays before any file is read.

    @property
    def blurs_differ(self) -> bool:
        """Whether each channel was given a blur of its own."""
        return max(len(self.spreads), len(self._wavelengths)) > 1

    @cached_property
    def spreads(self) -> list[Psf]:
        """One PSF for all channels, or one for each. There is none for `optics` or no blur."""
        if self.psf is None:
            spread = point_spread(self.blur, self.heat, None, self.disc, self.motion)
            return [spread] if spread else []
        ndim = 2 + self.volume
        psfs = (
            [real_array("psf", each) for each in self.psf] if _is_list_of_arrays(self.psf) else []
        )
        if {each.ndim for each in psfs} != {ndim}:
            array = real_array("psf", self.psf)
            psfs = list(array.squeeze()) if array.squeeze().ndim == ndim + 1 else [array]
        return [Measured.of(each, volume=self.volume, negative=False) for each in psfs]

    def kernel(self, planes: Planes, falloff: float = 0) -> Floats | None:
        """The PSF of one channel, or None for a blur of zero."""
        if self.optics:
            microscope, voxel = self.microscope(planes)
            return replace(microscope, falloff=falloff).psf(voxel, planes.shape)
        if not self.spreads:
            return None
        position = _position(planes, len(self.spreads), "PSFs")
        spread = self.spreads[position]
        if isinstance(spread, Measured) and (zoom := self._zoom(planes, position)) is not None:
            spread = Measured(beads.resampled(spread.values, zoom))
        return spread.kernel(planes.shape, self.voxel(planes) if self.volume else None)

    def focal_plane(self, planes: Planes) -> Floats | None:
        """The sharpest slice of that PSF. It is quick to compute, unlike a whole widefield PSF."""
        if self.optics:
            microscope, voxel = self.microscope(planes)
            return microscope.psf(voxel[-2:], planes.shape[-2:])
        psf = self.kernel(planes)
        return None if psf is None else focal_plane(psf)

    def voxel(self, planes: Planes) -> tuple[float, ...] | None:
        """The size of a voxel along each axis of a plane or volume, in any one unit."""
        spacing = self._given_spacing or planes.grid.layout.spacing
        return spacing and tuple(spacing[-len(planes.shape) :])

    def blur_warnings(self, planes: Planes) -> list[str]:
        """What was done to this channel's PSF, and what it may lack."""
        if self.optics and not self.volume and planes.grid.size("Z") > 1:
            return [
                message(
                    "each slice was deblurred alone; give {volume} to remove out-of-focus light"
                )
            ]
        if not self.spreads:
            return []
        position = _position(planes, len(self.spreads), "PSFs")
        notices = list(self.spreads[position].notices)
        if self._zoom(planes, position) is not None:
            notices.append("resampled the PSF to the voxel size of the image")
        return notices

    @property
    def _given_spacing(self) -> tuple[float, ...] | None:
        sides = checks.floats(self.spacing)
        return sides * 2 if len(sides) == 1 else sides or None

    @property
    def _wavelengths(self) -> tuple[float, ...]:
        return checks.floats(self.wavelength)

    def _micrometres(self, planes: Planes) -> Floats | None:
        """The voxel size, if its unit is known."""
        voxel, unit = self.voxel(planes), 1.0 if self._given_spacing else planes.grid.layout.unit
        return np.multiply(voxel, unit) if voxel and unit else None

    def _zoom(self, planes: Planes, position: int) -> Floats | None:
        """A PSF's voxel size over the image's, where both files state one and they differ."""
        theirs = self.psf_spacing[position] if position < len(self.psf_spacing) else None
        if theirs is None or self._given_spacing or (ours := self._micrometres(planes)) is None:
            return None
        zoom: Floats = np.divide(theirs[-len(ours) :], ours)
        if not 0.1 <= zoom.min() <= zoom.max() <= 10:
            raise TvcliError(
                message(
                    "the voxel sizes of the PSF and of the image are over ten times apart; "
                    "to use the PSF as it is, give {spacing}"
                )
            )
        return None if np.allclose(zoom, 1, atol=0.02) else zoom

    def microscope(self, planes: Planes) -> tuple[Microscope, tuple[float, ...]]:
        """The microscope and its voxel in micrometres, from the options or else from the file."""
        stated = planes.grid.layout.optics or Optics()
        aperture = self.na or stated.numerical_aperture
        index = self.refractive_index or stated.refractive_index
        confocal = stated.confocal if self.optics == "auto" else self.optics == "confocal"
        if self._wavelengths:
            wavelength = self._wavelengths[_position(planes, len(self._wavelengths), "wavelengths")]
        else:
            wavelength = dict(enumerate(stated.wavelengths)).get(planes.channel) or 0
        voxel = self._micrometres(planes)
        if not (aperture and index and wavelength) or confocal is None or voxel is None:
            needs = {
                "{optics:widefield} or confocal": confocal is not None,
                "{na}": aperture,
                "{wavelength}": wavelength,
                "{refractive_index}": index,
                "{spacing} in micrometres": voxel is not None,
            }
            names = ", ".join(name for name, known in needs.items() if not known)
            raise TvcliError(
                message("the metadata does not describe the optics fully; give " + names)
            )
        if aperture >= index:
            cause = f"a numerical aperture of {aperture:g} needs a higher refractive index"
            remedy = message("correct {na} or {refractive_index}")
            raise TvcliError(message("{} than {:g}; {}", cause, index, remedy))
        microscope = Microscope(aperture, index, wavelength / 1000, confocal)
        if not AIRY_PIXELS[0] <= (radius := microscope.airy_radius / voxel[-1]) <= AIRY_PIXELS[1]:
            cause = f"these optics blur over {radius:.2g} pixels of {voxel[-1]:g} µm"
            raise TvcliError(
                message("{}, which is not plausible; give {spacing} in micrometres", cause)
            )
        return microscope, tuple(voxel)


def _is_list_of_arrays(given: object) -> TypeGuard[Sequence[object]]:
    return isinstance(given, list | tuple) and not any(map(np.isscalar, given))


def _position(planes: Planes, count: int, things: str) -> int:
    """Which of `count` things, given once or once for each channel, belongs to `planes`."""
    if count == 1:
        return 0
    alpha = planes.grid.layout.alpha
    samples = [sample for sample in range(planes.grid.size("S")) if sample != alpha]
    if count != (channels := planes.grid.size("C") * len(samples)):
        cause = f"there are {count} {things} for {channels} channel{'s' * (channels > 1)}"
        remedy = "give one, or one for each channel"
        if things == "PSFs" and channels == 1 and not planes.grid.volume:
            remedy += ", or {volume} if they are the slices of one"
        raise TvcliError(message("{}; " + remedy, cause))
    return planes.channel * len(samples) + samples.index(min(planes.mix))
