"""The options that describe a blur, shared by the commands that add one and remove one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from tvcli.errors import OptionError, message
from tvcli.options import checks
from tvcli.options.fields import Options, number, option

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def _check_motion(name: str, value: Any) -> float | list[float]:
    wanted = "a length and an angle, such as 9,30"
    motion = checks.numbers(name, value, wanted=wanted, most=2, within=(-math.inf, math.inf))
    checks.number(name, checks.floats(motion)[0], zero=True)
    return motion


@dataclass(frozen=True, kw_only=True)
class BlurOptions(Options):
    """A Gaussian or a measured blur."""

    blurs: ClassVar[tuple[str, ...]] = ("blur", "heat", "psf")
    """The options that each describe the whole blur."""

    blur: checks.Numbers | None = option(
        "S",
        "A Gaussian blur, by its standard deviation in pixels: one value, or one for each axis.",
        partial(checks.numbers, wanted="zero or more: one number, or one for each axis", most=3),
    )
    heat: float | None = number(
        "A", "A Gaussian blur, as the heat kernel at time A. Its variance is 2A.", zero=True
    )
    psf: "ArrayLike | Sequence[ArrayLike] | None" = option(
        "FILE",
        "Any blur, as an image of its point spread function, centred on the middle pixel. It need "
        "not be symmetric or sum to 1, and a flat background is removed.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(given := list(self.given(*self.blurs))) > 1:
            problem = f"and {{{given[0]}}} each describe the whole blur; give only one"
            raise OptionError(given[1], message(problem))


@dataclass(frozen=True, kw_only=True)
class CameraBlurOptions(BlurOptions):
    """The same, or a lens out of focus, or a movement."""

    blurs: ClassVar[tuple[str, ...]] = (*BlurOptions.blurs, "disc", "motion")

    disc: float | None = number(
        "R", "A lens out of focus, by the radius of its disc in pixels.", zero=True
    )
    motion: checks.Numbers | None = option(
        "LENGTH,ANGLE",
        "A straight movement, in pixels and in degrees anticlockwise from the right.",
        _check_motion,
    )
