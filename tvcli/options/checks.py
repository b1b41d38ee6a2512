"""The checks of single values. Each takes the option's name, and raises `OptionError`."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

from tvcli.errors import OptionError, TvcliError

Numbers: TypeAlias = float | Sequence[float] | str
"""One number or several. Text has commas between them."""


def number(option: str, value: object, *, zero: bool = False, most: float = math.inf) -> None:
    """Require None, or a finite number above zero (or zero itself, if `zero`), up to `most`."""
    if value is None:
        return
    given = float(value) if isinstance(value, Real) else math.nan
    if not (math.isfinite(given) and (given > 0 or (zero and given == 0)) and given <= most):
        wanted = "zero or more" if zero else "above zero"
        ceiling = f" and at most {most:g}" if most < math.inf else ""
        raise OptionError(option, f"must be a finite number, {wanted}{ceiling}, not {value!r}")


def real(option: str, value: object, *, finite: bool = True) -> None:
    """Require a number of either sign."""
    if not isinstance(value, Real) or (finite and not math.isfinite(value)):
        raise OptionError(option, f"must be a {'finite ' if finite else ''}number, not {value!r}")


def count(option: str, value: object, *, least: int = 1, most: float = math.inf) -> int:
    """Require a whole number from `least` to `most`, and return it as Python's own type."""
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        wanted = f"from {least} to {most}" if most < math.inf else f"{least} or more"
        raise OptionError(option, f"must be a whole number, {wanted}, not {value!r}")
    return int(value)


def choice(option: str, value: object, allowed: Sequence[object]) -> None:
    """Require one of `allowed`."""
    if value not in allowed:
        raise OptionError(option, f"must be one of {', '.join(map(str, allowed))}, not {value!r}")


def numbers(
    option: str,
    value: Any,
    *,
    wanted: str,
    most: float = math.inf,
    within: tuple[float, float] = (0, math.inf),
) -> float | list[float]:
    """Require up to `most` finite numbers, and return one as a float and several as a list.

    `wanted` says what they should be. The log then does not depend on how they were typed.
    """
    try:
        values = floats(value)
    except (TypeError, ValueError):
        values = ()
    sound = all(math.isfinite(each) and within[0] <= each <= within[1] for each in values)
    if not (sound and 0 < len(values) <= most):
        raise OptionError(option, f"must be {wanted}, not {value!r}")
    return values[0] if len(values) == 1 else list(values)


def spacing(option: str, value: Any, *, fewest: int, stretch: float) -> None:
    """Require from `fewest` to three sides of a voxel, none over `stretch` times another."""
    wanted = "the sizes along Z, Y and X, above zero and in one unit, such as 2,0.5,0.5"
    sides = floats(numbers(option, value, wanted=wanted, most=3))
    if len(sides) < fewest or not 0 < max(sides) <= stretch * min(sides):
        raise OptionError(option, f"must be {wanted}, not {value!r}")


def listed(value: Any) -> list[Any]:
    """The parts of an option that may be one value, several, or text with commas."""
    if isinstance(value, str):
        return value.split(",")
    several = isinstance(value, Sequence) or len(getattr(value, "shape", ())) > 0
    return list(value) if several else [value]


def floats(value: Any) -> tuple[float, ...]:
    """The same parts as numbers. An option that was not given has none."""
    return () if value is None else tuple(map(float, listed(value)))


def squarable(spread: float) -> None:
    """Require that the square of an amount in the file's values is a float above zero."""
    if not 0 < spread * spread < math.inf:
        raise TvcliError("the squares of these values are out of range; rescale the image")
