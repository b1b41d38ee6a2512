"""The options that the commands named after papers share. Each command words its own case."""

from collections.abc import Callable
from typing import Any, TypeAlias

import click

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]


def published_option(keeps: str = "") -> Decorator:
    """`--published`. `keeps` is a sentence on what still differs from the paper, if anything."""
    return click.option(
        "--published",
        is_flag=True,
        help="Run the paper's algorithm, with its misprints corrected, in place of our repaired "
        f"one. {keeps}".strip(),
    )


def stop_option(default: str, paper: str) -> Decorator:
    """`--stop`. The arguments name what each of the two tests compares with `--tol`."""
    return click.option(
        "--stop",
        type=click.Choice(["default", "paper"]),
        help=f"What --tol limits. The default is {default}. The paper's test is {paper}.",
    )
