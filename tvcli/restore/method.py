"""A method holds what the user asked for, and turns it into the stages that restore a plane."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvcli.errors import OptionError
from tvcli.options import checks
from tvcli.options.units import Amount, AmountLike
from tvcli.restore.measure.analysis import Channel, Smoothing
from tvcli.restore.planes.merge import Replace
from tvcli.restore.planes.split import Grid, Planes
from tvcli.restore.run.stages.base import Stage
from tvcli.restore.run.stages.solve import RunSolvers
from tvcli.solvers.base import Solver
from tvcli.solvers.unchanged import Unchanged

Basis: TypeAlias = Literal["opponent", "separate"]

MOST_STRENGTH = 1e9


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """The options that all methods share. None leaves the choice to the method.

    A subclass adds its own options, checks them in `__post_init__`, and defines `solver`. To add
    a step before or after the solve, it extends `stages`.
    """

    name: ClassVar[str]
    choosing_share: ClassVar[float] = 0.15
    """The share of a usual run that goes into choosing parameters, for the progress bar."""

    sigma: "AmountLike | None" = None
    strength: float | Sequence[float] | str = 1.0
    weight: "AmountLike | Sequence[AmountLike] | None" = None
    tol: float | None = None
    max_iter: int | None = None
    color: Basis | None = None
    nodata: float | None = None
    bayer: bool | None = None
    reference: ArrayLike | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(field.default, bool):  # Otherwise the string "no" would count as yes.
                checks.choice(field.name, getattr(self, field.name), True, False)
        self.weights()
        if self.sigma is not None:
            Amount.parse(self.sigma, "sigma")
        # Strengths are stored as numbers, so that the log does not depend on how they were typed.
        strengths = self.strengths()
        if not isinstance(self.strength, Real):
            object.__setattr__(self, "strength", strengths if len(strengths) > 1 else strengths[0])
        checks.number("tol", self.tol, zero=True)
        checks.count("max_iter", self.max_iter, least=0)
        checks.choice("color", self.color, "opponent", "separate")
        checks.choice("bayer", self.bayer, True, False)
        if not isinstance(self.nodata, Real | None):
            raise OptionError("nodata", f"must be a number, not {self.nodata!r}")
        if self.weight is not None and self.strength != 1:
            raise OptionError("strength", "scales the automatic weight, so give it or the weight")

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
    def should_change(self) -> bool:
        """Whether a result that hardly differs from the input calls for a warning."""
        weighted = any(weight is None or weight.value for weight in self.weights())
        noisy = self.sigma is None or Amount.parse(self.sigma, "sigma").value > 0
        asked = weighted and noisy and any(self.strengths()) and self.max_iter != 0
        return asked and self.only_denoises

    @property
    def stopping(self) -> dict[str, Any]:
        """Those of `tol` and `max_iter` that were given, as keywords for a solver."""
        given = {"tol": self.tol, "max_iter": self.max_iter}
        return {name: value for name, value in given.items() if value is not None}

    def smoothing(self, channels: Sequence[Planes]) -> list[Smoothing]:
        """The `sigma`, `weight` and `strength` of each channel, in that channel's values."""
        sigma = None if self.sigma is None else Amount.parse(self.sigma, "sigma")
        weights = _for_each(channels, "weight", self.weights())
        strengths = _for_each(channels, "strength", self.strengths())
        return [
            Smoothing(
                sigma=sigma.resolve(channel.full_scale) if sigma else None,
                weight=weight.resolve(channel.full_scale) if weight else None,
                strength=strength,
            )
            for channel, weight, strength in zip(channels, weights, strengths, strict=True)
        ]

    def weights(self) -> list[Amount | None]:
        """The weights as given: one for all channels, or one for each."""
        if self.weight is None:
            return [None]
        return [Amount.parse(weight, "weight") for weight in _listed(self.weight)]

    def strengths(self) -> list[float]:
        """The strengths as given: one for all channels, or one for each."""
        strengths = []
        for strength in _listed(self.strength) or [None]:
            try:
                value = float(strength) if isinstance(strength, str) else strength
            except ValueError:
                value = None
            if value is None:
                raise OptionError("strength", f"must be a number such as 1.5, not {strength!r}")
            checks.number("strength", value, zero=True, most=MOST_STRENGTH)
            strengths.append(float(value))
        return strengths


def _listed(given: object) -> list[Any]:
    """The values of an option that may be one value, a sequence, or text with commas."""
    if isinstance(given, str):
        return given.split(",")
    return list(given) if isinstance(given, Sequence) else [given]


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
