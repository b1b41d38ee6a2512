"""`deblur`: remove a known blur from photographs, volumes and photon counts."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tvcli.errors import OptionError, TvcliError, message
from tvcli.options import checks
from tvcli.options.shared import Basis
from tvcli.restore.api import Sigma, Strength, Weight, apply, shared_parameters
from tvcli.restore.blur.options import KnownBlur
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.contrast import clipped_contrast
from tvcli.restore.measure.photons import Calibration
from tvcli.restore.measure.value_range import ValueRange
from tvcli.restore.method import chosen_weight
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.tuning.deblurring import FAINTEST_NOISE, correct_noise, equivalent_noise
from tvcli.restore.tuning.misfit import covering_noise
from tvcli.solvers.base import Floats, Solver
from tvcli.solvers.deconvolution import PoissonDeconvolution, TvDeconvolution
from tvcli.solvers.unchanged import Unchanged

UNCALIBRATED = message(
    "the noise does not grow with brightness as that of photon counts does, so the gain and the "
    "offset are guesses; give {gain} and {offset}, or leave out {photons}"
)
NOISE_POWER = 1.55
"""The TV weight grows as this power of the noise."""
LEAST_SIGNAL = 0.3
"""The picture's contrast is taken to be at least this share of the photon noise."""


class Deblur(KnownBlur):
    name = "deblur"
    choosing_share = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.color == "opponent" and (self.photons or self.blurs_differ):
            cause = "photons are counted" if self.photons else "the blur differs"
            raise OptionError("color", f"must be separate, since {cause} colour by colour")

    @property
    def basis(self) -> Basis:
        return "separate" if self.photons or self.blurs_differ else super().basis

    @property
    def only_denoises(self) -> bool:
        return False

    @property
    def weight_is_intensity(self) -> bool:
        return not self.photons

    def refine_analysis(self, channels: list[Channel]) -> list[Channel]:
        psf = self.kernel(channels[0].planes)
        return channels if psf is None or self.photons else correct_noise(channels, psf)

    def warnings(self, channels: Sequence[Channel]) -> list[str]:
        unknown = self.photons and not Calibration.of(channels[0], self.gain, self.offset)
        return self.blur_warnings(channels[0].planes) + [UNCALIBRATED] * unknown

    def solver(self, channel: Channel) -> Solver:
        psf, values = self.kernel(channel.planes), ValueRange.of(channel.planes)
        if psf is None or not channel.given.strength or values.high == values.low:
            return Unchanged()
        checks.squarable(values.contrast)
        if self.photons:
            return self._poisson(channel, psf, values)
        return self._tv(channel, psf, clipped_contrast(channel, values))

    def _tv(self, channel: Channel, psf: Floats, contrast: float) -> Solver:
        def for_noise(noise: float) -> TvDeconvolution:
            # Fitted on six crops of Set12 and BSD68, under Gaussian, disc and motion blurs.
            weight = 2.7 * contrast * noise**NOISE_POWER * float(np.linalg.norm(psf)) ** 1.3
            return TvDeconvolution(psf=psf, weight=weight, contrast=contrast)

        given, noise = channel.given, equivalent_noise(channel, psf, contrast)
        if (given.sigma, given.weight) == (None, None) and not self.volume:
            noise = covering_noise(channel, psf, contrast, noise, for_noise)
        weight = chosen_weight(channel, lambda _: for_noise(noise).weight)
        return TvDeconvolution(
            psf=psf,
            weight=weight,
            contrast=contrast,
            # The second stage smooths more or less along with the first.
            sigma=contrast * noise * (weight / for_noise(noise).weight) ** (1 / NOISE_POWER),
            spacing=self.voxel(channel.planes) if self.volume else None,
            **self.stopping,
        )

    def _poisson(self, channel: Channel, psf: Floats, values: ValueRange) -> Solver:
        gain, offset = self._calibration(channel, values)
        mean = (values.mean - offset) / gain
        signal = math.sqrt(max((values.contrast / gain) ** 2 / mean - 1, LEAST_SIGNAL**2))
        # Fitted on synthetic volumes, and on five micrographs of the FMD set.
        by_signal = 1.2 * signal**-0.35 if self.volume else 2.4 * signal**-0.8
        automatic = by_signal * float(np.linalg.norm(psf)) ** 0.75
        return PoissonDeconvolution(
            psf=psf,
            weight=chosen_weight(channel, lambda _: automatic),
            mean=mean,
            gain=gain,
            offset=offset,
            spacing=self.voxel(channel.planes) if self.volume else None,
            **self.stopping,
        )

    def _calibration(self, channel: Channel, values: ValueRange) -> tuple[float, float]:
        """The gain and the offset, as given or else as the noise shows them."""
        if self.offset is not None and values.mean <= self.offset:
            cause = f"{channel.planes.name} holds no light above an offset of {self.offset:g}"
            raise TvcliError(message("{}; give the value of black as {offset}", cause))
        found = Calibration.of(channel, self.gain, self.offset)
        # No variance is below zero, so a measured offset cannot lie above the darkest pixel.
        if found and (self.offset is not None or found.offset <= values.low):
            return found.gain, found.offset
        offset = self.offset
        if offset is None:
            offset = values.low if found else min(0.0, values.low)
        variance = max(channel.sigma, FAINTEST_NOISE * values.contrast) ** 2
        return self.gain or variance / (values.mean - offset), offset


@shared_parameters
def deblur(
    image: ArrayLike,
    *,
    blur: float | Sequence[float] | None = None,
    heat: float | None = None,
    disc: float | None = None,
    motion: float | tuple[float, float] | None = None,
    psf: ArrayLike | Sequence[ArrayLike] | None = None,
    optics: Literal["widefield", "confocal"] | None = None,
    na: float | None = None,
    wavelength: float | Sequence[float] | None = None,
    refractive_index: float | None = None,
    volume: bool = False,
    spacing: float | Sequence[float] | None = None,
    photons: bool = False,
    gain: float | None = None,
    offset: float | None = None,
    sigma: Sigma = None,
    strength: Strength = 1.0,
    weight: Weight = None,
    tol: float | None = None,
    max_iter: int | None = None,
    color: Basis | None = None,
    channel_axis: int | None = None,
    axes: str | None = None,
    nodata: float | None = None,
    reference: ArrayLike | None = None,
    jobs: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Remove a known blur, and the noise that came after it.

    Give one of `blur`, `heat`, `disc`, `motion`, `psf` and `optics`. Nothing is assumed about the
    scene beyond the frame. TV deconvolution runs until an iteration changes the picture by `tol`
    (1e-3) times its contrast, and a Wiener filter in small blocks then restores the texture.

    Parameters
    ----------
    image : array_like
        A signal, an image or a stack, of any real type. It is not changed.
    blur : float or sequence of float, optional
        A Gaussian, by its standard deviation in pixels: one value, or one for each axis.
    heat : float, optional
        A Gaussian, as the heat kernel at this time. Its variance is twice that.
    disc : float, optional
        A lens out of focus, by the radius of its disc in pixels.
    motion : float or (float, float), optional
        A straight movement, by its length in pixels and its angle in degrees, anticlockwise from
        the right.
    psf : array_like or sequence of array_like, optional
        The image of a point, centred at `size // 2`: one, or one for each channel. A flat
        background is removed. For `volume` it is a stack, which is also centred.
    optics : {"widefield", "confocal"}, optional
        Compute the PSF of this microscope from the next three values and `spacing`.
    na : float, optional
        The numerical aperture of the objective.
    wavelength : float or sequence of float, optional
        The emission wavelength in nanometres: one, or one for each channel.
    refractive_index : float, optional
        The index of the immersion medium: 1 for air, 1.33 for water, 1.515 for oil.
    volume : bool, default False
        Deconvolve a stack in three dimensions, and not slice by slice.
    spacing : float or sequence of float, optional
        The size of a voxel along Z, Y and X, or of a pixel. For `optics` it is in micrometres.
    photons : bool, default False
        Use the Poisson model with a penalty on curvature. The result is not negative, and has the
        total brightness of the input. `tol` (2e-3) is then relative to the picture's RMS.
    gain : float, optional
        The image's units for each photon. By default it is measured.
    offset : float, optional
        The value of a pixel that got no light. By default it is measured.
    {shared}

    Returns
    -------
    Result
        The restored array in `.image`, with the input's shape and type, and each plane's record.

    References
    ----------
    Almeida and Figueiredo, "Deconvolving images with unknown boundaries using the alternating
    direction method of multipliers" (2013).

    Examples
    --------
    >>> import numpy as np, tvcli
    >>> from scipy.ndimage import gaussian_filter
    >>> clean = np.kron(np.eye(2), np.full((32, 32), 100.0))
    >>> blurred = gaussian_filter(clean, 2) + np.random.default_rng(0).normal(0, 1, clean.shape)
    >>> result = tvcli.deblur(blurred, blur=2)
    >>> result.converged, bool(np.std(result.image - clean) < np.std(blurred - clean) / 2)
    (True, True)
    """
    return apply(Deblur, **locals())
