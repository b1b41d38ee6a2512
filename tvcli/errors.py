"""The failures that are the user's to fix. Each message gives the cause and the remedy."""

import os
from string import Formatter
from typing import Self


class Message(str):
    """Text in two wordings. As a string it is the command's, and `in_python` is a function's."""

    in_python: str

    def __new__(cls, in_command: str, in_python: str = "") -> Self:
        self = super().__new__(cls, in_command)
        self.in_python = in_python
        return self


def message(template: str, *values: object) -> Message:
    """Format text that names options, which are flags in the command and keywords in Python.

    `{max_iter}` names an option, `{stop:paper}` and `{bayer:False}` give it a value, and each `{}`
    takes one of `values`.
    """
    names = [name for _, name, _, _ in Formatter().parse(template) if name and name.isidentifier()]
    return Message(
        template.format(*values, **{name: _Flag(name) for name in names}),
        template.format(*map(in_python, values), **{name: _Keyword(name) for name in names}),
    )


def in_python(text: object) -> object:
    """A message as a function words it. Anything else is returned as it is."""
    return text.in_python if isinstance(text, Message) else text


KEEP_TYPE = Message("leave out --dtype", "keep the array's type")
"""The remedy where a change of sample type is refused."""


def flag(option: str) -> str:
    """The command's name for a keyword."""
    return "--" + option.rstrip("_").replace("_", "-")


class _Flag(str):
    def __format__(self, value: str) -> str:
        if value == "False":
            return flag("no_" + self)
        return flag(self) if value in ("", "True") else f"{flag(self)} {value}"


class _Keyword(str):
    def __format__(self, value: str) -> str:
        if value.isidentifier() and value not in ("True", "False"):
            value = f'"{value}"'
        return f"{self!s}={value}" if value else f"`{self!s}`"


class TvcliError(Exception):
    """An image could not be read, restored or written. The command exits with status 1."""

    def __str__(self) -> str:
        return str(in_python(self.worded()))

    def worded(self) -> str:
        """The message, which is a `Message` if it names options."""
        return self.args[0] if self.args else ""


class UsageError(TvcliError, ValueError):
    """The request itself is wrong. The command exits with status 2."""


class OptionError(UsageError):
    """One option has a value that cannot be used.

    `option` is the Python keyword; the command line reports it as its flag.
    """

    def __init__(self, option: str, problem: str) -> None:
        super().__init__(option, problem)
        self.option = option
        self.problem = problem

    def worded(self) -> str:
        return message("{} {}", Message(flag(self.option), self.option), self.problem)


class DivergedError(TvcliError):
    """An iteration blew up, so there is no picture to return."""


class MemoryLimitError(TvcliError):
    """The work takes `needed` bytes, which is more than it was allowed."""

    def __init__(self, needed: int) -> None:
        super().__init__(needed)
        self.needed = needed

    def worded(self) -> str:
        return f"needs {-(-self.needed >> 20)}M of memory, which is more than the limit"


class TvcliWarning(UserWarning):
    """A function returned a picture that may not be what was wanted."""


def explain(failure: Exception) -> str:
    """Any failure as the command line words it. Under TVCLI_DEBUG, only our own are caught."""
    if isinstance(failure, TvcliError):
        return str(failure.worded())
    if os.environ.get("TVCLI_DEBUG"):
        raise failure
    if isinstance(failure, MemoryError):
        return "ran out of memory; give a lower --max-memory, so that it is solved in tiles"
    if isinstance(failure, OSError):
        return f"{(failure.strerror or str(failure)).lower()}; check the disk and try again"
    return (
        f"internal error ({type(failure).__name__}: {failure}); "
        "please report it, with what TVCLI_DEBUG=1 shows"
    )
