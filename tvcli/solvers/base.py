"""The interface of a solver: it takes a `Problem`, and yields a `Step` after each cycle."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team

Floats: TypeAlias = NDArray[np.floating[Any]]
Parameters: TypeAlias = dict[str, Any]


class NoiseModel(Protocol):
    """Noise as a level, times a spectrum, times a curve of brightness."""

    @property
    def sigma(self) -> float:
        """The standard deviation, in the data's units."""

    def power(self, fy: Floats, fx: Floats) -> Floats:
        """The power spectrum, with a mean of 1. The highest frequency along an axis is 1."""

    def variance(self, values: Floats) -> Floats:
        """The variance at pixels of these brightnesses, divided by sigma²."""


@dataclass(frozen=True, eq=False)
class Problem:
    """One plane or volume to restore, with what is known about how it was degraded.

    A blur is a setting of the solver instead, since it decides the memory and overlap of tiles.
    """

    data: Floats
    """A finite, C-contiguous array of float32 or float64, which solvers never change. It has two
    dimensions (a signal is one row), or three for a volume."""
    known: NDArray[np.bool_] | None = None
    """True where `data` was measured, and False where it was filled in. None means all True."""
    noise: NoiseModel | None = None


@dataclass(frozen=True)
class Step:
    """The state of a solve at its start (iteration 0) or after a cycle, in the data's units."""

    iteration: int
    error: float
    """The figure that the stopping test compares with `tol`. It is infinite while unknown."""
    measures: dict[str, float]
    """This step's row of the log: `energy`, then `gap`, `residual` or `change`, and any more."""
    image: Callable[[], Floats]
    """Returns the picture. The driver calls it once, on the last step, so it may reuse buffers."""
    snapshot: Callable[[], Floats] | None = None
    """Returns a copy of the picture, and leaves the solver able to go on."""


Steps: TypeAlias = Generator[Step, None, Literal["stalled", "steps"]]
"""The generator returns only when it can get no further, or has done a fixed number of steps."""


@dataclass(frozen=True, kw_only=True)
class Solver(ABC):
    """A model and an algorithm, with every parameter decided and in the data's units."""

    threads_from: ClassVar[int] = 1 << 15
    """The size of plane, in pixels, from which it pays to solve several planes at once. On smaller
    ones the kernels are so short that threads mostly wait for the interpreter's lock."""

    tol: float = 1e-3
    max_iter: int = 1000

    @abstractmethod
    def iterate(self, problem: Problem, team: Team) -> Steps:
        """Yield the start and then each cycle, until the driver stops asking.

        A solver that yields only every few iterations must also yield at `max_iter`.
        """

    @abstractmethod
    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        """The most memory that `iterate` and `Step.image` hold at once, beyond the data itself.

        `ndim` is 1 for a plane of one row or one column.
        """

    def working_pixels(self, shape: tuple[int, ...]) -> int:
        """The pixels that `bytes_per_pixel` applies to, which are more if the solver pads."""
        return math.prod(shape)

    @abstractmethod
    def overlap(self, grey_level: float) -> int:
        """The margin, in pixels, that keeps a tile within half a `grey_level` of the whole."""

    def parameters(self) -> Parameters:
        """The settings as the log records them."""
        return {field.name: getattr(self, field.name) for field in fields(self)}
