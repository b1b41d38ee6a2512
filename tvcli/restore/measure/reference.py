"""Score a result against the clean image that the user gave."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvcli.errors import OptionError
from tvcli.picture import samples
from tvcli.picture.layout import Layout, Pixels
from tvcli.solvers.base import Floats


def matched(reference: ArrayLike, source: Pixels, layout: Layout) -> Floats:
    """The reference as floats, in the shape and on the scale of `source`.

    An integer reference of another type is scaled so that white maps to white. Where either is a
    float, the values are taken as they are.
    """
    clean = samples.real_array("reference", reference)
    if clean.squeeze().shape != tuple(size for size in source.shape if size > 1):
        raise OptionError(
            "reference", f"has shape {clean.shape}, but the image has shape {source.shape}"
        )
    values: Floats = clean.reshape(source.shape).astype(samples.working_type(clean.dtype))
    kinds = clean.dtype.kind + source.dtype.kind
    if "f" not in kinds and not samples.same_type(clean.dtype, source.dtype):
        values *= samples.white(source.dtype, layout.maximum) / samples.white(clean.dtype)
    return values


def psnr(
    reference: Floats, image: Floats, peak: float, known: NDArray[np.bool_] | None = None
) -> float:
    """The peak signal-to-noise ratio in decibels, over the pixels that both arrays have."""
    errors = np.subtract(image, reference, dtype=np.float64)
    scored = np.isfinite(errors) if known is None else np.isfinite(errors) & known
    if not scored.any():
        return math.nan
    error = float(np.square(errors, out=errors).mean(where=scored))
    return decibels(peak * peak, error)


def decibels(signal: float, error: float) -> float:
    """The ratio of two powers."""
    if not error:
        return math.inf
    return 10 * (math.log10(signal) - math.log10(error)) if signal else -math.inf
