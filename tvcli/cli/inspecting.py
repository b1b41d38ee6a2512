"""What the commands that solve nothing share: some options, and errors that name their file."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import click

from tvcli.cli import messages, options
from tvcli.errors import TvcliError, UsageError, explain

if TYPE_CHECKING:
    from tvcli.io import ReadOptions

Function = TypeVar("Function", bound=Callable[..., Any])


def shared(*names: str) -> Callable[[Function], Function]:
    """Add these of the restoring commands' options."""
    known = {option.name: option for option in options.AFTER_METHOD}
    return with_options([known[name] for name in names])


def with_options(params: Sequence[click.Parameter]) -> Callable[[Function], Function]:
    """Add options that are already built."""

    def add(function: Function) -> Function:
        # Click's own decorators gather a function's parameters in this list, last first.
        vars(function).setdefault("__click_params__", []).extend(reversed(params))
        return function

    return add


def reading(axes: str | None, column: str | None, max_pixels: int | None) -> "ReadOptions":
    from tvcli.io import MAX_PIXELS, ReadOptions

    return ReadOptions(axes=axes, column=column, max_pixels=max_pixels or MAX_PIXELS)


@contextmanager
def named(name: str) -> Iterator[None]:
    """Put a file's name before whatever goes wrong with it."""
    try:
        yield
    except BrokenPipeError:
        raise
    except Exception as failure:
        if os.environ.get("TVCLI_DEBUG") and not isinstance(failure, TvcliError):
            raise
        kind = UsageError if isinstance(failure, UsageError) else TvcliError
        raise kind(f"{name}: {explain(failure)}") from failure


class Failures:
    """Reports each bad file in a line, so that the others are still done."""

    exit_status = 0

    @contextmanager
    def passing_over(self, name: str) -> Iterator[None]:
        try:
            with named(name):
                yield
        except TvcliError as failure:
            messages.error(str(failure))
            self.exit_status = 1
