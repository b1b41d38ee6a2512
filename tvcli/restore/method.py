"""A method holds what the user asked for, and turns it into the stages that restore a plane."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from tvcli.options.shared import Basis, SharedOptions
from tvcli.restore.measure.analysis import Channel, Guidance
from tvcli.restore.planes.merge import Replace
from tvcli.restore.planes.split import Grid
from tvcli.restore.run.stages.base import Stage
from tvcli.restore.run.stages.solve import RunSolvers
from tvcli.solvers.base import Solver
from tvcli.solvers.unchanged import Unchanged

MOST_SOLVER_BYTES = 320


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What the pipeline needs to know of a method, given its options. The defaults are TV's."""

    basis: Basis = "opponent"
    """The basis that RGB is solved in, unless `color` is given."""
    replaces: Replace = "known"
    """Which of the input's pixels the result replaces."""
    solves_volumes: bool = False
    """Whether the Z axis is solved together with Y and X."""
    only_denoises: bool = True
    """Whether the result rests on the noise alone, and should stay in the input's range."""
    refines: bool = False
    """Whether the patch filter and the network make the result."""
    counts_photons: bool = False
    """Whether the values are known to be counts, whose light is measured from black."""
    restores_means: bool = False
    """Whether each frame of a stack is given its mean back. TV in a plane keeps it anyway."""
    weight_is_intensity: bool = True
    """Whether the weight is in the file's values, so that a percentage makes sense."""
    measures_noise: bool = True
    """Whether the noise is measured at all. If not, the log gives it as 0."""
    uses_noise: bool = True
    """Whether the measured noise decides the smoothing, where no weight is given."""
    skips_clean: bool = True
    """Whether a picture with no visible noise is only copied, unless it has a weight or a sigma."""
    may_change_nothing: bool = False
    """Whether a result that hardly differs from the input needs no warning."""
    choosing_share: float = 0.15
    """The share of a usual run that goes into choosing parameters, for the progress bar."""

    @property
    def guidance(self) -> Guidance:
        """A blur leaves no fine texture to mistake for noise, and too low a level would ring."""
        if self.refines:
            return "level"
        return "search" if self.uses_noise and self.only_denoises else None


class Method(SharedOptions, ABC):
    """A method also derives from its own options in `tvcli.options`, and defines `solver`.

    To add a step before or after the solve, it extends `stages`.
    """

    name: ClassVar[str]

    @property
    def traits(self) -> Traits:
        return Traits()

    @abstractmethod
    def solver(self, channel: Channel) -> Solver:
        """The solver for every plane of `channel`, or `Unchanged` if there is nothing to do."""

    def stages(self, channels: Sequence[Channel]) -> list[Stage]:
        """The stages for a colour group. Missing pixels have been filled before the first."""

        def choose(channel: Channel) -> Solver:
            return Unchanged() if channel.given.is_off else self.solver(channel)

        return [RunSolvers(channels[0].team.map(choose, channels), channels[0].planes.full_scale)]

    def refine_analysis(self, channels: list[Channel]) -> list[Channel]:
        """A colour group's analysis, corrected by what else the method knows, such as a blur."""
        return channels

    def warnings(self, channels: Sequence[Channel]) -> list[str]:
        """What the user should hear about the options, given this colour group."""
        return []

    def marked_pixels(self, grid: Grid) -> NDArray[np.bool_] | None:
        """Further pixels to treat as missing, in the form of `Grid.mask`."""
        return None

    def most_solver_bytes(self, dtype: np.dtype[Any], ndim: int) -> int:
        """A bound on the solver's memory for each pixel, before any noise has been measured."""
        return MOST_SOLVER_BYTES

    @property
    def should_change(self) -> bool:
        """Whether a result that hardly differs from the input calls for a warning."""
        weighted = any(weight is None or weight.value for weight in self.weights())
        noisy = (sigma := self.noise_level()) is None or sigma.value > 0
        asked = weighted and noisy and any(self.strengths()) and self.max_iter != 0
        return asked and self.traits.only_denoises and not self.traits.may_change_nothing
