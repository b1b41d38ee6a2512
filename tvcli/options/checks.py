"""Checks shared by the command line and the Python API. An option of None always passes."""

import math
from numbers import Integral, Real

from tvcli.errors import OptionError, TvcliError


def number(option: str, value: object, *, zero: bool = False, most: float = math.inf) -> None:
    """Require a finite number above zero (or zero itself, if `zero`), up to `most`."""
    if value is None:
        return
    given = float(value) if isinstance(value, Real) else math.nan
    if not (math.isfinite(given) and (given > 0 or (zero and given == 0)) and given <= most):
        wanted = "zero or more" if zero else "above zero"
        ceiling = f" and at most {most:g}" if most < math.inf else ""
        raise OptionError(option, f"must be a finite number, {wanted}{ceiling}, not {value!r}")


def count(option: str, value: object, *, least: int = 1) -> None:
    """Require a whole number of at least `least`."""
    if value is not None and not (isinstance(value, Integral) and int(value) >= least):
        raise OptionError(option, f"must be a whole number, {least} or more, not {value!r}")


def choice(option: str, value: object, *allowed: object) -> None:
    """Require one of `allowed`."""
    if value is not None and value not in allowed:
        listed = ", ".join(map(str, allowed))
        raise OptionError(option, f"must be one of {listed}, not {value!r}")


def squarable(spread: float) -> None:
    """Require that the square of an amount in the file's values is a float above zero."""
    if not 0 < spread * spread < math.inf:
        raise TvcliError("the squares of these values are out of range; rescale the image")
