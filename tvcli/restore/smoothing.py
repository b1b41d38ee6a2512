"""What the user asked of one channel. `strength` reaches the methods only through this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

from tvcli.errors import OptionError
from tvcli.options.shared import SharedOptions
from tvcli.restore.planes.split import Planes


class Scalable(Protocol):
    def __mul__(self, factor: float, /) -> Self: ...


Amount = TypeVar("Amount", bound=Scalable)


@dataclass(frozen=True)
class Smoothing:
    """Amounts are in the channel's own values. None leaves one to be measured or chosen."""

    sigma: float | None = None
    weight: float | None = None
    factor: float = 1.0
    """Multiplies the automatic amount of smoothing."""
    share: float = 1.0
    """How much of the method's change is kept in the result."""

    @property
    def is_off(self) -> bool:
        return 0 in (self.weight, self.factor, self.share)

    @property
    def is_automatic(self) -> bool:
        """Whether there is smoothing, and its amount follows from the measured noise."""
        return self.sigma is None and self.weight is None and not self.is_off

    def scaled(self, automatic: Amount) -> Amount:
        return automatic * self.factor

    def weight_or(self, rule: Callable[[], float]) -> float:
        """The weight that was given, or else the automatic one of `rule`, scaled."""
        return self.scaled(rule()) if self.weight is None else self.weight


def for_channels(
    options: SharedOptions, channels: Sequence[Planes], *, refines: bool
) -> list[Smoothing]:
    """The smoothing of each channel.

    Where the network `refines` the result, a strength below 1 does not lower the level of noise.
    It keeps a share of the picture's own grain instead, which `KeepGrain` puts back.
    """
    sigma = options.noise_level()
    weights = _for_each(channels, "weight", options.weights())
    strengths = _for_each(channels, "strength", options.strengths())
    return [
        Smoothing(
            sigma=sigma.resolve(channel.full_scale) if sigma else None,
            weight=weight.resolve(channel.full_scale) if weight else None,
            factor=max(strength, 1) if refines else strength,
            share=min(strength, 1) if refines else 1,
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
