"""What the network is told about a whole picture. It does not change with scale or offset."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvcli.solvers.base import Floats, NoiseModel
from tvcli.solvers.patches import transforms
from tvcli.solvers.unet.pyramid import halve_spectrum

JPEG_ERROR = 0.15
"""A JPEG's error is taken as white noise of this share of its step for the first diagonal wave."""
LEAST_VARIANCE = 0.05**2
"""No channel and no brightness is taken to have less than this share of the mean variance."""
TV_WEIGHTS = 0.6, 1.0
"""For luma, in levels of the noise after one halving; and for chroma, in levels after two."""


@dataclass(frozen=True, eq=False)
class Hints:
    """The noise of a grey channel, or of luma and its two chromas."""

    noises: Sequence[NoiseModel]
    middles: Sequence[float]
    """The value of each channel that becomes zero. All tiles share it, so that they round alike."""
    contrast: float
    """Roughly the standard deviation of the first channel."""
    jpeg: Sequence[float] = ()
    """Four of luma's steps along the diagonal of a block, two of chroma's, and its subsampling;
    or nothing, if the picture is not from a JPEG."""
    change: float | None = None
    """In a volume, the level of independent noise that would explain all change along Z."""
    trusted: bool = False
    """Whether the levels are to be believed, whatever the picture looks like."""
    photon: float = 0.0
    """The value of one photon, in a picture so dim that many pixels have none."""
    sharp_stars: bool = False
    """Whether single bright pixels are the picture's own, so that none is taken for a hot one."""

    @property
    def volume(self) -> bool:
        return self.change is not None

    @cached_property
    def unit(self) -> float:
        """The root mean square of the noise and of the JPEG's error, over the channels."""
        sigmas = math.hypot(*(noise.sigma for noise in self.noises))
        return math.hypot(sigmas / math.sqrt(len(self.noises)), self._jpeg_error)

    @cached_property
    def levels(self) -> Floats:
        """By channel and number of halvings, the level of white noise that would leave as much."""
        levels = np.empty((len(self.noises), 4))
        for row, spectrum in zip(levels, self._spectra, strict=True):
            for halvings in range(len(row)):
                row[halvings] = 2**halvings * math.sqrt(spectrum.mean())
                spectrum = halve_spectrum(spectrum)
        return levels

    @property
    def is_white(self) -> bool:
        return bool(self.levels[0, 1] < 1.1 * self.levels[0, 0])

    @cached_property
    def covariances(self) -> Floats:
        return transforms.covariances(self._spectra[0])

    @property
    def tv_weights(self) -> list[float]:
        """The weights of the TV solve that gives the network a first estimate."""
        if not self.unit:
            return [0.0] * len(self.noises)
        luma, chroma = TV_WEIGHTS
        weights = [luma * self.levels[0, 1], *(chroma * self.levels[1:, 2])]
        return [self.unit * float(weight) * (0.7 if self.volume else 1) for weight in weights]

    @cached_property
    def vector(self) -> Floats:
        """The network's input, whose length is `network.HINTS`."""
        levels = np.zeros((3, 4))
        levels[: len(self.noises)] = np.log(self.levels) / 2
        luma = self._spectra[0]
        sideways = (luma - luma.T) @ np.cos(np.pi * transforms.frequencies(len(luma)))
        *steps, subsampling = self.jpeg or (0,) * 7
        others = [
            sideways.sum() / luma.sum(),
            math.log(min(max(self.contrast / self.unit, 0.5), 300)) / 2 - 1,
            *(math.log1p(step / self.unit) / 2 for step in steps),
            subsampling,
            self.volume,
            0 if self.change is None else math.log(min(max(self.change / self.unit, 0.1), 1.5)),
            self.trusted,
            1,
        ]
        return np.array([*levels.ravel(), *others], np.float32)

    def variance(self, luma: Floats) -> Floats:
        """The variance over its mean, at brightnesses that are counted in units from the middle."""
        relative = self.noises[0].variance(luma.astype(np.float64) * self.unit + self.middles[0])
        share = (self._jpeg_error / self.unit) ** 2
        return np.maximum(share + (1 - share) * relative, LEAST_VARIANCE).astype(np.float32)

    @property
    def _jpeg_error(self) -> float:
        # Luma is √3 times a grey value.
        return JPEG_ERROR * self.jpeg[1] * math.sqrt(len(self.noises)) if self.jpeg else 0

    @cached_property
    def _spectra(self) -> list[Floats]:
        """The power of each channel's noise, in units, at each pair of frequencies."""
        along = transforms.frequencies(32)
        white = (self._jpeg_error / self.unit) ** 2 + LEAST_VARIANCE
        return [
            (noise.sigma / self.unit) ** 2 * noise.power(along[:, None], along) + white
            for noise in self.noises
        ]
