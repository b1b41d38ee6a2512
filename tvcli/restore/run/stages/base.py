"""The interface of a stage."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from tvcli.parallel.team import Team
from tvcli.picture.windows import Window
from tvcli.solvers.base import Floats, Parameters, Problem, Solver, Step
from tvcli.solvers.driver import Solution

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class PlaneState:
    """One plane, or one tile of it, on its way through the stages."""

    problem: Problem
    estimate: Floats | None = None
    """The result so far, in the units of `problem.data`. A later stage may overwrite it."""
    solver: Solver | None = None
    solution: Solution | None = None
    """How the first solve went, which is the method's own. The log records it."""
    reference: Floats | None = None
    """The clean plane, if the user gave one. A stage that changes the units must drop it."""


@dataclass(frozen=True)
class StageContext:
    """Where a stage is running, and what it may use."""

    team: Team
    read: Callable[[int], Floats]
    """Reads the input of the plane at a position in the group, with NaN for missing pixels."""
    window: Window
    """The part of the plane that the arrays hold."""
    planes_at_once: int | None
    """1 if the memory allows only one of the group's planes to be worked on at a time."""
    report: Callable[[float, Step | None], None]
    """Takes the share of this stage that is done, and the solver's last step if there is one."""

    def map(self, work: Callable[[int], Value], count: int) -> list[Value]:
        """Call `work` with the position of each plane, side by side if the memory allows."""
        return self.team.map(work, range(count), self.planes_at_once)


class Stage(ABC):
    """One step for a colour group: a single channel, or luma and its two chromas.

    A stage is immutable and can be pickled, since every plane and tile, on any machine, uses it.
    """

    name: ClassVar[str]
    """What the log and the progress bar call it."""
    cost: ClassVar[float] = 1.0
    """Its usual time as a multiple of a TV solve's, for the progress bar."""

    @abstractmethod
    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        """Return the planes as this stage leaves them."""

    @abstractmethod
    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        """The most memory held at once for the whole group, with its planes worked on in turn.

        This counts the estimates that the stage receives and returns, but not the input data.
        `ndim` is 1 for a plane of one row or one column.
        """

    def working_pixels(self, shape: tuple[int, ...]) -> int:
        """The pixels that `bytes_per_pixel` applies to, which are more if the stage pads."""
        return math.prod(shape)

    def overlap(self, grey_level: float) -> int:
        """The margin, in pixels, that keeps a tile within half a `grey_level` of the whole."""
        return 0

    def parameters(self, position: int) -> Parameters | None:
        """The settings for one of the group's planes, if the log is to list this stage."""
        return None

    def threads_pay(self, pixels: int) -> bool:
        """Whether planes of this size finish sooner if several are worked on at once."""
        return pixels >= Solver.threads_from

    @property
    def changes_nothing(self) -> bool:
        """Whether it leaves known pixels as they are. If all stages do, samples are just copied."""
        return False
