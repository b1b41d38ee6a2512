"""`deblur`: remove a known blur from photographs, volumes and photon counts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from numpy.typing import ArrayLike

from tvcli.errors import OptionError, message
from tvcli.options.shared import Basis
from tvcli.restore.api import Sigma, Strength, Weight, apply, shared_parameters
from tvcli.restore.blur.defects import solve_around_defects
from tvcli.restore.blur.options import KnownBlur
from tvcli.restore.blur.psf import focal_plane
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.contrast import clipped_contrast
from tvcli.restore.method import Traits
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.run.stages.base import Stage
from tvcli.restore.tuning import counts
from tvcli.restore.tuning.deblurring import (
    NOISE_POWER,
    correct_noise,
    deblurring_weight,
    equivalent_noise,
)
from tvcli.restore.tuning.misfit import covering_noise
from tvcli.restore.tuning.pupil import fitted_falloff
from tvcli.solvers.base import Floats, Solver
from tvcli.solvers.deconvolution import PoissonDeconvolution, TvDeconvolution
from tvcli.solvers.deconvolution.base import Deconvolution
from tvcli.solvers.unchanged import Unchanged

UNCALIBRATED = message(
    "the noise does not grow with brightness as that of photon counts does, so the gain and the "
    "offset are guesses; give {gain} and {offset}, or {photons:False}"
)


class Deblur(KnownBlur):
    name = "deblur"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.color == "opponent" and (self.photons or self.blurs_differ):
            cause = "photons are counted" if self.photons else "the blur differs"
            raise OptionError("color", f"must be separate, since {cause} colour by colour")

    @property
    def traits(self) -> Traits:
        return Traits(
            basis="separate" if self.photons or self.blurs_differ else "opponent",
            solves_volumes=self.volume,
            only_denoises=False,
            counts_photons=bool(self.photons),
            weight_is_intensity=not self.photons,
            choosing_share=0.1,
        )

    def refine_analysis(self, channels: list[Channel]) -> list[Channel]:
        psf = self.focal_plane(channels[0].planes)
        return channels if psf is None else correct_noise(channels, psf)

    def warnings(self, channels: Sequence[Channel]) -> list[str]:
        warnings = self.blur_warnings(channels[0].planes)
        if self.photons and not counts.can_calibrate(channels[0], self.gain, self.offset):
            warnings.append(UNCALIBRATED)
        return warnings

    def stages(self, channels: Sequence[Channel]) -> list[Stage]:
        return solve_around_defects(channels, self.focal_plane(channels[0].planes), super().stages)

    def solver(self, channel: Channel) -> Solver:
        if not (contrast := clipped_contrast(channel)):
            return Unchanged()
        planes, falloff = channel.planes, None
        if self.optics and self.volume:
            calibration = counts.calibration(channel, self.gain, self.offset)
            falloff = fitted_falloff(channel, *self.microscope(planes), *calibration)
        if (psf := self.kernel(planes, falloff or 0)) is None:
            return Unchanged()
        photons = self.photons or (self.may_count_photons and counts.are_counts(channel))
        solver = self._poisson(channel, psf) if photons else self._tv(channel, psf, contrast)
        spacing = self.voxel(planes) if self.volume else None
        return replace(solver, spacing=spacing, falloff=falloff, **self.stopping)

    def _tv(self, channel: Channel, psf: Floats, contrast: float) -> Deconvolution:
        def for_noise(noise: float) -> TvDeconvolution:
            weight = deblurring_weight(psf, contrast, noise)
            return TvDeconvolution(psf=psf, weight=weight, contrast=contrast)

        noise = equivalent_noise(channel, focal_plane(psf), contrast)
        if channel.given.is_automatic and not self.volume:
            noise = covering_noise(channel, psf, contrast, noise, for_noise)
        automatic = for_noise(noise)
        weight = channel.given.weight_or(lambda: automatic.weight)
        # The second stage smooths more or less along with the first.
        sigma = contrast * noise * (weight / automatic.weight) ** (1 / NOISE_POWER)
        return replace(automatic, weight=weight, sigma=sigma)

    def _poisson(self, channel: Channel, psf: Floats) -> Deconvolution:
        gain, offset = counts.calibration(channel, self.gain, self.offset)
        mean = (channel.values.mean - offset) / gain
        automatic = counts.hessian_weight(psf, mean, channel.values.contrast / gain)
        weight = channel.given.weight_or(lambda: automatic)
        return PoissonDeconvolution(psf=psf, weight=weight, mean=mean, gain=gain, offset=offset)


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
    photons: bool | None = None,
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
    photons : bool, optional
        Use the Poisson model with a penalty on curvature. The result is not negative, and has the
        total brightness of the input. `tol` (8e-3) is then relative to the picture's RMS. It is the
        default with `optics`, and where the noise is that of counts.
    gain : float, optional
        The image's units for each photon. By default it is measured.
    offset : float, optional
        The value of a pixel that got no light. By default it is measured.
    {shared}

    Returns
    -------
    Result
        The restored array in `.image`, and each plane's record. The array has the input's shape,
        and its type unless integers would lose over 1% of the light: it is then float32.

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
