"""PSNR, SNR and SSIM, summed strip by strip so that an image may be of any size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvcli.errors import TvcliError
from tvcli.evaluate import survey
from tvcli.picture import samples
from tvcli.restore.measure.reference import decibels
from tvcli.restore.planes.split import Grid, Planes, split
from tvcli.solvers.base import Floats

# Wang, Bovik, Sheikh and Simoncelli, "Image quality assessment: from error visibility to
# structural similarity", with the flat window that scikit-image uses by default.
WINDOW = 7
K1, K2 = 0.01, 0.03


@dataclass(frozen=True)
class Scores:
    """How close an image is to its reference."""

    psnr: float
    """In decibels; infinite for identical images."""
    snr: float
    """The reference's energy over the error's, in decibels."""
    ssim: float
    """NaN if every window holds a missing pixel."""
    data_range: float
    """The peak of PSNR and the scale of SSIM's constants, in the first picture's values."""
    lost: int
    """How many samples the reference has and the image lacks. They are not scored."""
    unscaled: bool
    """Whether the types differ, and yet the values were found to be on one scale."""


def score(
    references: Sequence[Grid], images: Sequence[Grid], data_range: float | None = None
) -> Scores:
    """Compare the pictures of one file with those of another, pooling all their samples."""
    if len(images) != len(references):
        raise TvcliError(
            f"holds {len(images)} pictures and the reference {len(references)}; "
            "compare files with the same pages"
        )
    sums = _Sums()
    pairs = [_pair(*grids) for grids in zip(references, images, strict=True)]
    for pair in pairs:
        unit = data_range or pair.data_range
        for ours, theirs in zip(pair.reference, pair.image, strict=True):
            size = min(WINDOW, ours.shape[0]), min(WINDOW, ours.shape[1])
            for index, (rows, columns) in survey.every_strip(ours):
                # Each strip takes the SSIM windows whose top row it holds.
                window = slice(rows.start, rows.stop + size[0] - 1), columns
                # Values are divided by the range, so that pages of different types can be pooled.
                x = ours.read(index, window) / unit
                y = theirs.read(index, window) / (unit * pair.gain)
                sums.add_errors(x[: rows.stop - rows.start], y[: rows.stop - rows.start])
                if len(x) >= size[0]:
                    sums.add_similarity(_similarity(x, y, size))
    if not sums.count:
        raise TvcliError(
            "has no pixel to compare, as each is missing or transparent in it or in the "
            "reference; check that these are the right files"
        )
    return Scores(
        psnr=decibels(sums.count, sums.error),
        snr=decibels(sums.signal, sums.error),
        ssim=sums.similarity / sums.windows if sums.windows else math.nan,
        data_range=data_range or pairs[0].data_range,
        lost=sums.lost,
        unscaled=any(pair.unscaled for pair in pairs),
    )


@dataclass
class _Sums:
    count: int = 0
    lost: int = 0
    signal: float = 0.0
    error: float = 0.0
    windows: int = 0
    similarity: float = 0.0

    def add_errors(self, x: Floats, y: Floats) -> None:
        error = x - y
        known = ~np.isnan(error)
        self.count += int(known.sum())
        self.lost += int((~known & ~np.isnan(x)).sum())
        self.signal += float(np.square(x[known]).sum())
        self.error += float(np.square(error[known]).sum())

    def add_similarity(self, similarity: Floats) -> None:
        known = similarity[~np.isnan(similarity)]
        self.windows += known.size
        self.similarity += float(known.sum())


@dataclass(frozen=True)
class _Pair:
    reference: list[Planes]
    image: list[Planes]
    data_range: float
    gain: float
    """The image's scale over the reference's."""
    unscaled: bool


def _pair(reference: Grid, image: Grid) -> _Pair:
    if image.pixels.shape == reference.pixels.shape:
        # A bare array does not name its axes, so the guess may differ from the reference's names.
        image = replace(image, layout=replace(image.layout, axes=reference.layout.axes))
    ours, theirs = (split(grid, "separate", np.dtype(np.float64)) for grid in (reference, image))
    if (found := _describe(theirs)) != (wanted := _describe(ours)):
        raise TvcliError(f"is {found} and the reference is {wanted}; compare images of one size")

    # Beside an 8-bit file, floats should hold 0 to 1, but about as often they hold 0 to 255.
    # The scale that brings the two mean magnitudes closer is taken.
    gain = samples.white(image.pixels.dtype, image.layout.maximum)
    gain /= samples.white(reference.pixels.dtype, reference.layout.maximum)
    unscaled = False
    if gain != 1 and (level := survey.magnitude(ours)) and (other := survey.magnitude(theirs)):
        seen = math.log(other) - math.log(level)
        unscaled = abs(seen) < abs(seen - math.log(gain))
    black, white = survey.black_and_white(ours)
    return _Pair(ours, theirs, white - black, 1.0 if unscaled else gain, unscaled)


def _describe(channels: list[Planes]) -> str:
    """Everything that two pictures must have in common, in words."""
    (rows, columns), count = channels[0].shape, channels[0].count
    text = f"{columns}x{rows}" if rows > 1 else f"{columns} samples long"
    text += f" in {count} planes" if count > 1 else ""
    return text + (f" with {len(channels)} channels" if len(channels) > 1 else "")


def _similarity(x: Floats, y: Floats, size: tuple[int, int]) -> Floats:
    """SSIM in each whole window, for a range of 1. NaN where the window holds a missing pixel."""
    # A large offset would otherwise cancel the variances away.
    offset = np.nan_to_num(np.fmin.reduce(x, axis=None))
    x, y = x - offset, y - offset
    area = math.prod(size)
    unbiased = area / max(1, area - 1)
    mean_x, mean_y = _window_means(x, size), _window_means(y, size)
    variances = unbiased * (_window_means(x * x + y * y, size) - mean_x**2 - mean_y**2)
    covariance = unbiased * (_window_means(x * y, size) - mean_x * mean_y)
    mean_x += offset
    mean_y += offset
    luminance = (2 * mean_x * mean_y + K1**2) / (mean_x**2 + mean_y**2 + K1**2)
    return luminance * (2 * covariance + K2**2) / (variances + K2**2)


def _window_means(values: Floats, size: tuple[int, int]) -> Floats:
    # Each window is summed anew, since a running sum would carry a NaN into later windows.
    for length in size:
        total = values[: len(values) - length + 1].copy(order="K")
        for shift in range(1, length):
            total += values[shift : shift + len(total)]
        values = total.T
    return values / math.prod(size)
