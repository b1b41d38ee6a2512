"""Measure how a result differs from its input, and what whole numbers take from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.picture import samples
from tvcli.solvers.base import Floats

STATISTICS_STEP = 17
"""The sums of squares in `Changes` are taken over every so many samples."""
SATURATED_SHARE = 0.25
"""Clipping takes no measured light if this share of what it clips was at the limit in the input."""


@dataclass(frozen=True)
class Changes:
    """How a part of the result differs from the input. Those of two parts can be added."""

    visible: bool = False
    """Whether any sample changed enough to be seen, as `differ_visibly` defines that."""
    outliers: int = 0
    """The number of samples beyond `Grid.limit`."""
    extreme: float = 0.0
    """The outlier of the greatest magnitude."""
    count: int = 0
    """The number of samples in the sums below, which are taken only for an integer target."""
    total: float = 0.0
    """The sum of the result before rounding."""
    squares: float = 0.0
    """The sum of its squares."""
    rounding: float = 0.0
    """The sum of the squared rounding errors."""
    removed: float = 0.0
    """The sum of the squared differences from the input."""
    light: float = 0.0
    """The sum, over all samples, of the result's distance from black."""
    gained: float = 0.0
    """What rounding and clipping added to the sum of all samples."""
    samples: int = 0
    """The number of samples in those two sums."""

    def __add__(self, other: "Changes") -> "Changes":
        return Changes(
            self.visible or other.visible,
            self.outliers + other.outliers,
            max(self.extreme, other.extreme, key=abs),
            self.count + other.count,
            self.total + other.total,
            self.squares + other.squares,
            self.rounding + other.rounding,
            self.removed + other.removed,
            self.light + other.light,
            self.gained + other.gained,
            self.samples + other.samples,
        )


def of_rounding(
    exact: Floats,
    before: NDArray[Any],
    missing: NDArray[np.bool_] | None,
    limits: tuple[float, float],
    black: float,
) -> Changes:
    """The sums that tell what whole numbers within `limits` take from `exact`."""
    if missing is not None:
        exact, before = exact[~missing], before[~missing]
    exact, before = exact.reshape(-1), before.reshape(-1)
    stored = np.rint(exact)
    for limit, beyond in zip(limits, (stored < limits[0], stored > limits[1]), strict=True):
        count = np.count_nonzero(beyond)
        if count and np.count_nonzero(before == limit) < SATURATED_SHARE * count:
            stored[beyond] = limit
    gained = float(np.subtract(stored, exact, out=stored).sum())
    light = float(np.abs(np.subtract(exact, black, out=stored), out=stored).sum())

    some = np.clip(exact[::STATISTICS_STEP].astype(np.float64), *limits)
    squares, rounding, removed = (
        float(np.einsum("i,i->", part, part))
        for part in (some, some - np.rint(some), some - before[::STATISTICS_STEP])
    )
    return Changes(
        count=some.size,
        total=float(some.sum()),
        squares=squares,
        rounding=rounding,
        removed=removed,
        light=light,
        gained=gained,
        samples=exact.size,
    )


@np.errstate(over="ignore", invalid="ignore")
def differ_visibly(after: NDArray[Any], before: NDArray[Any]) -> bool:
    """Whether any sample moved by over one step, and by 5% of the usual way to a neighbour."""
    if after.dtype.kind == "b":
        return not np.array_equal(after, before)
    wide = samples.working_type(after.dtype)
    steps = np.abs(np.diff(before.astype(wide), axis=-2 if before.shape[-2] > 1 else 0))
    steps = steps[np.isfinite(steps)]
    # The median is not swayed by edges or by outliers.
    usual = np.partition(steps, steps.size // 2)[steps.size // 2] if steps.size else 0
    moved = np.abs(np.subtract(after, before, dtype=wide))
    least = np.spacing(np.abs(before)) if after.dtype.kind == "f" else 1
    return bool(((moved > least) & (moved > usual / 20)).any())
