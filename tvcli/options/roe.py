"""The options of `roe`."""

from dataclasses import dataclass

from tvcli.errors import OptionError, message
from tvcli.options import checks
from tvcli.options.blur import BlurOptions
from tvcli.options.fields import count, number, switch
from tvcli.options.shared import PaperOptions


@dataclass(frozen=True, kw_only=True)
class RoeOptions(BlurOptions, PaperOptions):
    heat_steps: int | None = count(
        "Make the blur of --heat as the paper does, by N explicit steps of the heat equation: 8A "
        "for an image, and 4A for a signal. Default: a sampled Gaussian."
    )
    order: int = count(
        "The upwind differences: 1 (one-sided), 2 (MUSCL) or 3 (PHM, the sharpest).",
        most=3,
        default=3,
    )
    lambda_: float | None = number(
        "L", "How closely to fit the input: 1/weight. Default: from the noise and the blur."
    )
    match_noise: bool = switch(
        "Adapt lambda until what is removed is as strong as the noise. For denoising only."
    )
    beta: float | None = number(
        "B",
        "Added to the squared gradient, in the file's values squared. More gives softer slopes. "
        "Default: from the noise and the contrast.",
    )
    cfl: float | None = number(
        "DT",
        "The time step; unless --published, pixels that need a shorter one take it. "
        "Default: the longest that is stable.",
    )
    steps: int | None = count("Take exactly this many steps.", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.heat_steps is not None and self.heat is None:
            raise OptionError("heat_steps", message("divides the time of {heat}; give that too"))
        weighted = self.weight is not None or self.strength != 1
        if self.lambda_ is not None and weighted:
            raise OptionError("lambda_", message("is 1/weight, so give no {weight} or {strength}"))
        if self.match_noise and (weighted or self.lambda_ is not None):
            raise OptionError(
                "match_noise", message("chooses λ, so give no {lambda_}, {weight} or {strength}")
            )
        if self.match_noise and self.is_blurred:
            raise OptionError("match_noise", "is for denoising; leave it out to remove a blur")
        if self.stopping and (self.steps is not None or self.stop == "paper"):
            raise OptionError(next(iter(self.stopping)), "has no effect on a fixed number of steps")
        if self.steps is not None and self.stop == "default":
            raise OptionError("stop", "has no effect on a fixed number of steps")

    @property
    def is_blurred(self) -> bool:
        return any(checks.floats(self.blur)) or bool(self.heat) or self.psf is not None
