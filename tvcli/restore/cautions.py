"""The warnings for a result that may not be what the user wanted."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tvcli.errors import Message, message
from tvcli.picture import samples
from tvcli.picture.layout import Layout
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.method import Method
from tvcli.restore.planes import outliers
from tvcli.restore.planes.changes import Changes

DOUBTFUL = message(
    "the noise is hard to tell from texture here, so the amount of smoothing may be wrong; "
    "check the result, and give {sigma} or {strength} if it is"
)
ROUNDED = message(
    "the result is finer than whole numbers can hold, so rounding has lost much of it; keep it {}",
    Message("with --dtype float32 --keep-values, as TIFF or NPY", "by passing a float array"),
)
MOST_MISCOUNT = 0.01
"""Rounding and clipping may change the total light by this share."""
WIDENED = "{}, so it is float32, in the same units"
MIN_ROUNDING_STEPS = 0.05
"""Rounding spoils a result only if its RMS error is above this, and above the two shares below."""
MIN_SHARE_OF_CONTRAST = 0.15
MIN_SHARE_OF_REMOVED = 0.1


def about_noise(method: Method, channels: Sequence[Channel]) -> list[str]:
    """Warn if the smoothing rests on a noise level that may be wrong."""
    doubtful = any(each.noise.doubtful and each.given.is_automatic for each in channels)
    return (
        [DOUBTFUL] if doubtful and method.traits.only_denoises and method.traits.uses_noise else []
    )


def about_result(
    method: Method, layout: Layout, dtype: np.dtype[Any], changes: Changes, earlier: Sequence[str]
) -> list[str]:
    """Warn about what the merged result shows. `earlier` holds the warnings given so far."""
    warnings = []
    if changes.outliers:
        warnings.append(_left_out(changes.outliers, outliers.describe(changes.extreme, dtype)))
    if _spoilt_by_rounding(changes):
        warnings.append(ROUNDED)
    elif not changes.visible and method.should_change and DOUBTFUL not in earlier:
        warnings.append(_unchanged(method, samples.full_scale(dtype, layout.maximum)))
    return warnings


def miscount(colour_groups: Iterable[Changes], dtype: np.dtype[Any]) -> str | None:
    """Say so if `dtype` has changed the total light of any colour group by too much."""
    # Rounding n samples at random changes their sum by less than √n.
    biased = (each for each in colour_groups if each.light and each.gained**2 > each.samples)
    shares = (each.gained / each.light for each in biased)
    if abs(share := max(shares, key=abs, default=0)) <= MOST_MISCOUNT:
        return None
    change = f"{'gain' if share > 0 else 'lose'} {abs(share):.1%}"
    return f"{dtype.name} cannot hold the result, which would {change} of its light"


def _left_out(count: int, extreme: str) -> str:
    values, were = ("values", "were") if count > 1 else ("value", "was")
    cause = f"{count:,} {values} as large as {extreme} lay far beyond all others, and {were}"
    return message(
        "{} left out of the solve; if that value marks missing pixels, give {nodata:{}}",
        cause,
        extreme,
    )


def _spoilt_by_rounding(changes: Changes) -> bool:
    if not changes.count:
        return False
    contrast = changes.squares - changes.total**2 / changes.count
    return changes.rounding > max(
        MIN_ROUNDING_STEPS**2 * changes.count,
        MIN_SHARE_OF_CONTRAST**2 * contrast,
        MIN_SHARE_OF_REMOVED**2 * changes.removed,
    )


def _unchanged(method: Method, full_scale: float) -> str:
    weights = [weight.resolve(full_scale) for weight in method.weights() if weight]
    asked = method.sigma is not None or max(method.strengths()) < 1
    if not weights and (asked or not method.traits.uses_noise):
        return (
            f"the picture has hardly changed on its scale of {full_scale:g}; ask for more "
            "smoothing, or leave the amount to be chosen"
        )
    if not weights:
        return message(
            "next to no noise was found, so the picture has hardly changed; if it looks noisy, "
            "give the level with {sigma}, or set {weight}"
        )
    weight = max(weights)
    if method.traits.weight_is_intensity and weight < min(1, full_scale / 255):
        return (
            f"a weight of {weight:g} is too small to change the picture on a scale of "
            f"{full_scale:g}; for a share of full scale, write {100 * weight:g}%"
        )
    return message(
        "a weight of {:g} has hardly changed the picture; raise {weight}, or leave it out", weight
    )
