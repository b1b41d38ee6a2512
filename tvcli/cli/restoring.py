"""Make a restoring command out of a function that builds a method."""

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from tvcli import formats
from tvcli.cli import options
from tvcli.cli.help import Command
from tvcli.cli.option_files import ALSO_READ
from tvcli.errors import OptionError, UsageError
from tvcli.options.shared import SharedOptions

if TYPE_CHECKING:
    from tvcli.restore.method import Method

EPILOG = (
    "INPUT is a file, a folder, a quoted glob, or - for standard input. Shared options also "
    "come from variables, as TVCLI_MAX_ITER for --max-iter. Exit status: 0 done, 1 an input "
    "failed, 2 wrong usage, 3 not converged under --strict, 130 interrupted."
)


class RestoringCommand(Command):
    """A command whose callback takes the method's options and returns the method."""

    section = "Restore"
    own_group = "Method"

    def invoke(self, ctx: click.Context) -> int:
        from tvcli.cli.run import run_command

        assert self.callback
        try:
            return run_command(self.callback, _given(ctx), ctx.meta.get(ALSO_READ, ()))
        except OptionError as failure:
            if ctx.get_parameter_source(failure.option) != ParameterSource.ENVIRONMENT:
                raise
            raise UsageError(f"TVCLI_{failure.option.upper()} {failure.problem}") from None


def restoring_command(
    name: str,
    kind: type[SharedOptions],
    examples: Mapping[str, str],
    without: Collection[str] = (),
    **settings: Mapping[str, Any],
) -> Callable[[Callable[..., "Method"]], RestoringCommand]:
    """Like `click.command`, with the options of `kind` and the shared ones not in `without`.

    Each further keyword names an option of `kind`, and adds to its settings for Click.
    """
    inputs = click.Argument(
        ["inputs"],
        nargs=-1,
        required=True,
        type=click.Path(readable=False),
        metavar="INPUT... -o OUTPUT",
    )
    declared = options.from_fields(kind, settings)
    own = [option for key, option in declared.items() if key not in options.OF_EVERY_METHOD]
    every = [inputs, *options.BEFORE_METHOD, *own, *options.AFTER_METHOD]
    params = [each for each in every if each.name not in without]
    return click.command(
        name, cls=RestoringCommand, params=params, examples=examples, epilog=EPILOG
    )


def _given(ctx: click.Context) -> dict[str, Any]:
    """The options that were set. Defaults are left out, so that each is stated in one place.

    Click lets a typed option override its own variable. Here it also overrides the variables of
    the options that contradict it.
    """
    sources = {name: ctx.get_parameter_source(name) for name in ctx.params}
    typed = {name for name, source in sources.items() if source == ParameterSource.COMMANDLINE}
    if formats.of_path(ctx.params["output"] or ""):  # A name such as clean.png states a format.
        typed.add("format_in_name")
    overridden = {name for group in options.CONFLICTS if typed & group for name in group} - typed
    return {
        name: value
        for name, value in ctx.params.items()
        if value is not None
        and (value is not False or sources[name] != ParameterSource.DEFAULT)
        and not (name in overridden and sources[name] == ParameterSource.ENVIRONMENT)
    }
