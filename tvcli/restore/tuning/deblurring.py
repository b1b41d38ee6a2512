"""The noise and the automatic TV weight of an image that is blurred as well as noisy."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tvcli.noise import Noise
from tvcli.noise.detail import roughness
from tvcli.picture.windows import middle, squarest
from tvcli.restore.blur.psf import focal_plane
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.planes.split import Planes
from tvcli.solvers import gaps
from tvcli.solvers.base import Floats
from tvcli.solvers.blur import blurred

FAINTEST_NOISE = 0.005
"""At least this share of the contrast is allowed for: about the rounding of 8 bits."""
NOISE_POWER = 1.55
"""The TV weight grows as this power of the noise."""
PROBE_PIXELS, SPECTRUM_PIXELS = 1 << 14, 1 << 18
STEEPEST_FALL = 5
"""A camera's noise is rarely this many times stronger where a blur passes than where it stops."""


def correct_noise(channels: Sequence[Channel], psf: Floats) -> list[Channel]:
    """Replace each estimate of the noise that measured the blurred picture itself.

    Blurred texture looks just like correlated noise. But it fades at the frequencies that the PSF
    removes, and noise that came after the blur does not.
    """
    luma = _corrected(channels[0], psf)
    # A camera's chroma noise is as coarse as any blur, so only luma can tell the two apart.
    white = luma.noise.spectrum is None
    return [luma] + [
        _corrected(chroma, psf) if white and chroma.sigma >= luma.sigma / 2 else chroma
        for chroma in channels[1:]
    ]


def _corrected(channel: Channel, psf: Floats) -> Channel:
    noise = channel.noise
    if channel.given.sigma is not None:
        return channel
    if not noise.sigma:  # The picture may be too small or too full of gaps for the usual estimate.
        return replace(channel, noise=Noise(_roughness(_middle(channel.planes))))
    most = floor = _floor(channel.planes, psf)
    if noise.spectrum is not None:  # Only correlated noise can be stronger than its floor.
        most *= (1 if noise.doubtful else STEEPEST_FALL) / _harm(channel, psf)
    else:  # Where the picture is very smooth, the floor can be as low as the noise itself.
        most *= math.sqrt(2)
    if 0 < most < noise.sigma:
        return replace(channel, noise=Noise(floor / math.sqrt(2)))
    return channel


def deblurring_weight(psf: Floats, contrast: float, noise: float) -> float:
    """The TV weight for an `equivalent_noise`.

    It was fitted on six crops of Set12 and BSD68, under Gaussian, disc and motion blurs, and on
    synthetic volumes and one real one. A volume's detail is limited by the focal plane's sharpness.
    """
    sharpness = float(np.linalg.norm(psf))
    factor: float = 2.7 * sharpness**1.3
    if psf.ndim == 3:
        factor = 10 * sharpness**0.7 * float(np.linalg.norm(focal_plane(psf))) ** 1.6
    return factor * contrast * math.pow(noise, NOISE_POWER)


def equivalent_noise(channel: Channel, psf: Floats, contrast: float) -> float:
    """The level of white noise that would do as much harm, as a share of the contrast."""
    return min(max(channel.sigma * _harm(channel, psf) / contrast, FAINTEST_NOISE), 1e9)


def _harm(channel: Channel, psf: Floats) -> float:
    """How many times stronger a uniform white noise would have to be, to do as much harm."""
    noise, variance = channel.noise, 1.0
    if noise.spectrum is not None:  # More of a correlated noise gets through Kᵀ.
        probe = squarest(channel.planes.shape, PROBE_PIXELS)
        own, white = (np.mean(blurred(kind.draw(probe), psf) ** 2) for kind in (noise, Noise(1)))
        variance *= float(own / white)
    if noise.curve is not None:  # Shot noise does the most harm where it is strongest.
        local = noise.variance(channel.sample.patches)
        local = np.minimum(local, np.quantile(local, 63 / 64))  # A bright spot must not decide.
        variance *= float(np.average(local, weights=local))
    return math.sqrt(variance)


def _floor(planes: Planes, psf: Floats) -> float:
    """The amplitude of the spectrum where it stops following the blur; 0 if that cannot be told.

    A blurred picture has a power of about T = |K(ω)|²/|ω|². With white noise it has P = aT + σ²,
    and P/√T is least at the knee, where P = 2σ².
    """
    plane = _middle(planes)
    sides = plane.shape
    if not (bins := min(32, int(np.isfinite(plane).sum()) // 128)):
        return 0.0
    gaps.fill(plane)
    unit = float(np.ptp(plane)) or 1.0
    taper = np.outer(*(np.hanning(side + 2)[1:-1] for side in sides))
    plane = (plane - np.average(plane, weights=taper)) / unit * (taper / np.linalg.norm(taper))
    period = np.maximum(sides, psf.shape).tolist()
    power, gain = (np.abs(np.fft.rfft2(a, period)).ravel()[1:] ** 2 for a in (plane, psf))
    frequency = np.hypot.outer(np.fft.fftfreq(period[0]), np.fft.rfftfreq(period[1])).ravel()[1:]
    picture = gain / frequency**2 + 1e-30
    groups = np.array_split(np.argsort(picture), bins)
    knee = min(groups, key=lambda group: power[group].mean() / math.sqrt(picture[group].mean()))
    return unit * math.sqrt(power[knee].mean())


def _roughness(plane: Floats) -> float:
    """The noise that the second differences of known pixels show, along the smoother axis."""
    bends = (np.diff(plane, 2, axis) for axis in (0, 1))
    known = (each[np.isfinite(each)] for each in bends)
    return min((roughness(each) for each in known if each.size), default=0.0)


def _middle(planes: Planes) -> Floats:
    """The middle of the middle plane or slice."""
    sides = squarest(planes.shape, SPECTRUM_PIXELS)
    depth = tuple(slice(size // 2, size // 2 + 1) for size in planes.shape[:-2])
    plane = planes.read(planes.count // 2, depth + middle(planes.shape[-2:], sides))
    return plane.astype(np.float64).reshape(sides)
