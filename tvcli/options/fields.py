"""An option is one field of a dataclass, which holds its type, default, check and help.

The command line builds its flags from these fields, so a bad value meets the same check from both
the command and the function.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Literal, get_args

from tvcli.options import checks


@dataclass(frozen=True)
class Declaration:
    """What is known of an option, beside its name and its default."""

    help: str
    check: Callable[[str, Any], Any] | None = None
    """Takes the name and a value, and raises `OptionError`. What it returns replaces the value."""
    type: Callable[[str], Any] | tuple[str, ...] = str
    """What the command line converts the text to, or the words that it accepts."""
    metavar: str | None = None
    group: str | None = None
    """The heading in --help, if it is not that of the method's own options."""

    @staticmethod
    def of(field: "dataclasses.Field[Any]") -> "Declaration | None":
        return field.metadata.get("declaration")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checks each field that was given. A subclass adds the rules that span several fields."""

    def __post_init__(self) -> None:
        for field in fields(self):
            declaration, value = Declaration.of(field), getattr(self, field.name)
            if declaration and declaration.check and value is not field.default:
                checked = declaration.check(field.name, value)
                if checked is not None:
                    object.__setattr__(self, field.name, checked)

    def given(self, *names: str) -> dict[str, Any]:
        """Those of the named options that are not None, as keywords for a solver."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}


def option(
    metavar: str | None,
    help: str,
    check: Callable[[str, Any], Any] | None = None,
    *,
    type: Callable[[str], Any] | tuple[str, ...] = str,
    default: object = None,
    group: str | None = None,
) -> Any:
    """The field of any option. The functions below are short forms for the usual kinds."""
    declaration = Declaration(help, check, type, metavar, group)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def number(
    metavar: str, help: str, *, zero: bool = False, most: float = math.inf, group: str | None = None
) -> Any:
    """A finite number above zero (or zero itself, if `zero`), up to `most`."""
    check = partial(checks.number, zero=zero, most=most)
    return option(metavar, help, check, type=float, group=group)


def count(
    help: str,
    *,
    least: int = 1,
    most: float = math.inf,
    default: int | None = None,
    group: str | None = None,
) -> Any:
    """A whole number from `least` to `most`."""
    check = partial(checks.count, least=least, most=most)
    return option("N", help, check, type=int, default=default, group=group)


def choice(
    words: object, help: str, *, default: str | None = None, group: str | None = None
) -> Any:
    """One of the words of a `Literal`."""
    allowed = get_args(words)
    check = partial(checks.choice, allowed=allowed)
    return option(None, help, check, type=allowed, default=default, group=group)


def switch(help: str, *, default: Literal[False] | None = False, group: str | None = None) -> Any:
    """True or False. With a default of None, the command also has the flag's negative."""
    check = partial(checks.choice, allowed=(True, False))
    return option(None, help, check, type=bool, default=default, group=group)
