"""What a restoration returns."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from tvcli.errors import message
from tvcli.solvers.base import Parameters
from tvcli.solvers.driver import Stop

STOPPING_MEASURES = ("gap", "change", "residual")
"""In order of preference. Beside a change, a residual is the misfit, which does not vanish."""
ITERATIONS_TO_JUDGE = 100
"""The iterations after which a published algorithm that has not converged is unlikely to."""


@dataclass(frozen=True)
class Solve:
    """The record of one plane's solve. The fields are those of the log, in the file's units."""

    plane: str
    """The channel, such as `gray`, `luma` or `channel 2`."""
    sigma: float
    parameters: Parameters
    converged: bool
    """Whether the stopping test held."""
    stop: Stop
    iterations: int
    seconds: float
    history: list[dict[str, float]]
    index: int | None = None
    """Which plane of a stack this is, counted in storage order."""
    tile: list[list[int]] | None = None
    """The start and stop on each axis, where the plane was solved in tiles."""
    missing: int | None = None
    """How many pixels held no data, if any did not."""
    stages: list[dict[str, Any]] | None = None
    """The steps before and after the solve, each with its `name`, `parameters` and `seconds`."""
    psnr: float | None = None
    """The PSNR of this plane's final result, if a reference was given."""

    @property
    def fell_short(self) -> bool:
        """Whether it was to converge, and did not. A fixed number of steps promises nothing."""
        return not self.converged and self.stop != "steps"


@dataclass(frozen=True)
class Result:
    """A restored image, and how each plane was solved.

    The image has the input's shape, and its type unless that would lose over 1% of the light.
    """

    image: NDArray[Any]
    solves: list[Solve]

    @property
    def converged(self) -> bool:
        """Whether every solve met its stopping test."""
        return all(solve.converged for solve in self.solves)

    def __repr__(self) -> str:
        return (
            f"Result(image=<{self.image.dtype} {self.image.shape}>, "
            f"converged={self.converged}, solves=<{len(self.solves)}>)"
        )


def stopping_measure(solve: Solve) -> tuple[str, float] | None:
    """The name and the last value of the figure that a solve logs as its distance from done."""
    last = solve.history[-1]
    preferred = (solve.parameters.get("stop_measure", "gap"), *STOPPING_MEASURES)
    return next(((name, last[name]) for name in preferred if name in last), None)


def shortfall(solves: list[Solve]) -> str | None:
    """Say which solves did not converge, why, and what to do; None if there are none."""
    short = [solve for solve in solves if solve.fell_short]
    return describe_shortfall(short[0], len(short), len(solves)) if short else None


def describe_shortfall(first: Solve, short: int, total: int) -> str:
    """The message for `short` solves out of `total` that fell short, from the first of them."""
    where = f" in {short} of {total} solves" if total > 1 else ""
    measure = stopping_measure(first)
    level = f" with {measure[0]} {measure[1]:.2g}" if measure else ""
    if first.stop == "stalled":
        cause, remedy = "stalled after", "loosen the tolerance, or use the default options"
    else:
        cause, remedy = "stopped at the limit of", "allow more, or loosen the tolerance"
    # A run that a small --max-iter cut short says nothing about the method.
    conclusive = first.stop == "stalled" or first.iterations >= ITERATIONS_TO_JUDGE
    if first.parameters.get("published") and conclusive:
        remedy = message("this is a known limit of the paper's method; leave out {published}")
    cause = f"not converged{where}: {cause} {first.iterations} iterations{level}"
    return message("{}; {}", cause, remedy)
