"""PSNR, SNR and SSIM, summed strip by strip so that an image may be of any size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvcli.errors import TvcliError
from tvcli.evaluate import scale
from tvcli.picture import samples
from tvcli.restore.measure.reference import decibels
from tvcli.restore.planes.split import Grid, Planes, split
from tvcli.solvers.base import Floats

# Wang, Bovik, Sheikh and Simoncelli, "Image quality assessment: from error visibility to
# structural similarity", with the flat window that scikit-image uses by default.
WINDOW = 7
K1, K2 = 0.01, 0.03


@dataclass
class Scores:
    """How close an image is to its reference, from sums over all that has been added."""

    data_range: float = 0.0
    """The peak of PSNR and the scale of SSIM's constants, in the first picture's values."""
    unscaled: bool = False
    """Whether the types differ, and yet the values were found to be on one scale."""
    lost: int = 0
    """How many samples the reference has and the image lacks. They are not scored."""
    count: int = 0
    signal: float = 0.0
    error: float = 0.0
    windows: int = 0
    similarity: float = 0.0

    @property
    def psnr(self) -> float:
        """In decibels; infinite for identical images."""
        return decibels(self.count, self.error)

    @property
    def snr(self) -> float:
        """The reference's energy over the error's, in decibels."""
        return decibels(self.signal, self.error)

    @property
    def ssim(self) -> float:
        """NaN if every window holds a missing pixel."""
        return self.similarity / self.windows if self.windows else math.nan

    def add(self, x: Floats, y: Floats, rows: int, size: tuple[int, int]) -> None:
        """Add the first `rows` of reference and image, and the SSIM windows that start in them."""
        error = x[:rows] - y[:rows]
        known = ~np.isnan(error)
        self.count += int(known.sum())
        self.lost += int((~known & ~np.isnan(x[:rows])).sum())
        self.signal += float(np.square(x[:rows][known]).sum())
        self.error += float(np.square(error[known]).sum())
        if len(x) >= size[0]:
            similarity = _similarity(x, y, size)
            self.windows += int((~np.isnan(similarity)).sum())
            self.similarity += float(np.nansum(similarity))


def score(
    references: Sequence[Grid], images: Sequence[Grid], data_range: float | None = None
) -> Scores:
    """Compare the pictures of one file with those of another, pooling all their samples."""
    if len(images) != len(references):
        raise TvcliError(
            f"holds {len(images)} pictures and the reference {len(references)}; "
            "compare files with the same pages"
        )
    scores = Scores()
    for reference, image in zip(references, images, strict=True):
        _add_picture(scores, reference, image, data_range)
    if not scores.count:
        raise TvcliError(
            "has no pixel to compare, as each is missing or transparent in it or in the "
            "reference; check that these are the right files"
        )
    return scores


def _add_picture(scores: Scores, reference: Grid, image: Grid, data_range: float | None) -> None:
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
    if gain != 1 and (level := scale.magnitude(ours)) and (other := scale.magnitude(theirs)):
        seen = math.log(other) - math.log(level)
        if abs(seen) < abs(seen - math.log(gain)):
            scores.unscaled, gain = True, 1.0
    black, white = scale.black_and_white(ours)
    unit = data_range or white - black
    scores.data_range = scores.data_range or unit

    size = min(WINDOW, ours[0].shape[0]), min(WINDOW, ours[0].shape[1])
    for x, y in zip(ours, theirs, strict=True):
        for index, (rows, columns) in x.places():
            window = slice(rows.start, rows.stop + size[0] - 1), columns
            # Values are divided by the range, so that pages of different types can be pooled.
            strips = x.read(index, window) / unit, y.read(index, window) / (unit * gain)
            scores.add(*strips, rows.stop - rows.start, size)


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
