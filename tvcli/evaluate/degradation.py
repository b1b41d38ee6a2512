"""Blur a picture and add seeded noise, in the order in which a camera does."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np

from tvcli.errors import OptionError
from tvcli.evaluate import scale
from tvcli.options import checks
from tvcli.options.units import Amount
from tvcli.picture.windows import STRIP_PIXELS, Window, cover
from tvcli.restore.blur.psf import Psf
from tvcli.restore.planes.merge import Merger
from tvcli.restore.planes.split import Planes, split
from tvcli.solvers import gaps
from tvcli.solvers.base import Floats
from tvcli.solvers.blur import blurred

NONE = Amount(0)
MOST_PHOTONS = 1e18
"""About the largest mean that NumPy can draw a count for."""


@dataclass(frozen=True, kw_only=True)
class Degradation:
    """Blur, then Poisson noise, then Gaussian noise, then salt and pepper."""

    psf: Psf | None = None
    poisson: Amount = NONE
    """The value of one photon, so that the variance is this times the pixel's value."""
    sigma: Amount = NONE
    salt_pepper: Amount = NONE
    """The share of samples that turn black or white."""
    seed: int = 0

    def __post_init__(self) -> None:
        checks.count("seed", self.seed, least=0)
        if self.salt_pepper.resolve(1) > 1:
            raise OptionError(
                "salt_pepper",
                "is a share of the pixels, such as 0.1 or 10%; give at most 1 or 100%",
            )

    def apply(self, pictures: Iterable[Merger]) -> None:
        """Fill each picture's target from its source. Alpha and missing pixels pass through."""
        # A stream for each kind, so that adding one kind of noise leaves the others as they were.
        gaussian = np.random.default_rng(self.seed)
        streams = (gaussian, *gaussian.spawn(2))
        for merger in pictures:
            self._picture(merger, streams)

    def _picture(self, merger: Merger, streams: tuple[np.random.Generator, ...]) -> None:
        source, alpha = merger.source, merger.source.layout.alpha
        channels = split(source, "separate", np.dtype(np.float64))
        kernel = self.psf.kernel(source.shape) if self.psf else None
        ends = scale.black_and_white(channels) if self.salt_pepper.value else (0, 1)
        # Bands of rows are tall enough that the rows which a blur needs around them cost little.
        columns = source.shape[1]
        height = max(STRIP_PIXELS // columns, 1 if kernel is None else 2 * len(kernel))
        for channel, index in product(range(source.size("C")), range(channels[0].count)):
            colours = [planes for planes in channels if planes.channel == channel]
            for band in cover(source.shape, (height, columns)):
                values = np.stack([_blurred(planes, index, band, kernel) for planes in colours], -1)
                self._add_noise(values, channels[0].full_scale, ends, *streams)
                for position, planes in enumerate(colours):
                    merger.merge([planes], [values[..., position]], index, band)
                if alpha is not None:
                    merger.copy(channel, slice(alpha, alpha + 1), index, band)

    def _add_noise(
        self,
        values: Floats,
        full_scale: float,
        ends: tuple[float, float],
        *streams: np.random.Generator,
    ) -> None:
        gaussian, poisson, impulse = streams
        if photon := self.poisson.resolve(full_scale):
            # Below zero there is no light to count, so such values are left as they are.
            mean = np.clip(values, 0, MOST_PHOTONS * photon) / photon
            values += photon * (poisson.poisson(mean) - mean)
        if sigma := self.sigma.resolve(full_scale):
            values += gaussian.normal(0, sigma, values.shape)
        if share := self.salt_pepper.resolve(1):
            draw = impulse.random(values.shape)
            values[draw < share] = ends[1]
            values[draw < share / 2] = ends[0]


def _blurred(planes: Planes, index: int, band: Window, kernel: Floats | None) -> Floats:
    """A band of a plane, blurred. Missing pixels are first filled from those around them."""
    rows, columns = band
    margin = 0 if kernel is None else len(kernel) // 2
    top = max(0, rows.start - margin)
    values = planes.read(index, (slice(top, rows.stop + margin), columns))
    gaps.fill(values)
    if kernel is not None:
        values = blurred(values, kernel)
    return values[rows.start - top : rows.stop - top]
