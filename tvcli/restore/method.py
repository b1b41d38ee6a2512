"""A method holds what the user asked for, and turns it into the stages that restore a plane."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import OptionError
from tvcli.options.shared import Basis, SharedOptions
from tvcli.restore.measure.analysis import Channel, Guidance, Smoothing
from tvcli.restore.planes.merge import Replace
from tvcli.restore.planes.split import Grid, Planes
from tvcli.restore.run.stages.base import Stage
from tvcli.restore.run.stages.solve import RunSolvers
from tvcli.solvers.base import Solver
from tvcli.solvers.unchanged import Unchanged


def chosen_weight(channel: Channel, rule: Callable[[Channel], float]) -> float:
    """The weight that was given, or else the automatic one of `rule` times the strength."""
    given = channel.given
    if given.weight is not None:
        return given.weight
    return given.strength and given.strength * rule(channel)


class Method(SharedOptions, ABC):
    """A method also derives from its own options in `tvcli.options`, and defines `solver`.

    To add a step before or after the solve, it extends `stages`.
    """

    name: ClassVar[str]
    choosing_share: ClassVar[float] = 0.15
    """The share of a usual run that goes into choosing parameters, for the progress bar."""

    @abstractmethod
    def solver(self, channel: Channel) -> Solver:
        """The solver for every plane of `channel`, or `Unchanged` if there is nothing to do."""

    def stages(self, channels: Sequence[Channel]) -> list[Stage]:
        """The stages for a colour group. Missing pixels have been filled before the first."""

        def choose(channel: Channel) -> Solver:
            return Unchanged() if channel.given.weight == 0 else self.solver(channel)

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

    def moves_light(self, in_stack: bool) -> bool:
        """Whether a last stage must give each frame its mean back. TV in a plane keeps it."""
        return self.solves_volumes

    @property
    def replaces(self) -> Replace:
        """Which of the input's pixels the result replaces."""
        return "known"

    @property
    def solves_volumes(self) -> bool:
        """Whether the Z axis is solved together with Y and X."""
        return False

    @property
    def basis(self) -> Basis:
        """The basis that RGB is solved in."""
        return self.color or "opponent"

    @property
    def weight_is_intensity(self) -> bool:
        """Whether the weight is in the file's values, so that a percentage makes sense."""
        return True

    @property
    def only_denoises(self) -> bool:
        """Whether the result rests on the noise alone, and should stay in the input's range."""
        return True

    @property
    def measures_noise(self) -> bool:
        """Whether the noise is measured at all. If not, the log gives it as 0."""
        return True

    @property
    def uses_noise(self) -> bool:
        """Whether the measured noise decides the smoothing, where no weight is given."""
        return True

    @property
    def guidance(self) -> Guidance:
        """A blur leaves no fine texture to mistake for noise, and too low a level would ring."""
        return "search" if self.uses_noise and self.only_denoises else None

    @property
    def should_change(self) -> bool:
        """Whether a result that hardly differs from the input calls for a warning."""
        weighted = any(weight is None or weight.value for weight in self.weights())
        noisy = (sigma := self.noise_level()) is None or sigma.value > 0
        asked = weighted and noisy and any(self.strengths()) and self.max_iter != 0
        return asked and self.only_denoises

    def smoothing(self, channels: Sequence[Planes]) -> list[Smoothing]:
        """The `sigma`, `weight` and `strength` of each channel, in that channel's values."""
        sigma = self.noise_level()
        weights = _for_each(channels, "weight", self.weights())
        strengths = _for_each(channels, "strength", self.strengths())
        return [
            Smoothing(
                sigma=sigma.resolve(channel.full_scale) if sigma else None,
                weight=weight.resolve(channel.full_scale) if weight else None,
                strength=strength,
                guidance=self.guidance,
            )
            for channel, weight, strength in zip(channels, weights, strengths, strict=True)
        ]


def _for_each(channels: Sequence[Planes], option: str, values: list[Any]) -> list[Any]:
    """One of `values` for each channel. Two values stand for luma and for both chromas."""
    if len(values) == 1:
        return values * len(channels)
    if option == "strength" and len(values) == 2 and len(channels) == 3 and channels[2].is_chroma:
        return [*values, values[1]]
    if len(values) != len(channels):
        names = ", ".join(channel.name for channel in channels)
        raise OptionError(
            option, f"has {len(values)} values; give one, or one for each channel ({names})"
        )
    return values
