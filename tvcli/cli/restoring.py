"""The commands that restore: each is a method, its options and its help."""

from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Any

import click
from click.core import ParameterSource

from tvcli import formats
from tvcli.cli.help import Command
from tvcli.cli.options import ANY_PATH, CONFLICTS, SHARED, from_fields
from tvcli.options.run import BATCH, OUTPUT, RESOURCES
from tvcli.options.shared import CONVERGENCE, INPUT, SMOOTHING, SharedOptions

EPILOG = (
    "INPUT is a file, a folder, a quoted glob, or - for standard input. Shared options also "
    "come from variables, as TVCLI_MAX_ITER for --max-iter. Exit status: 0 done, 1 an input "
    "failed, 2 wrong usage, 3 not converged under --strict, 130 interrupted."
)


class RestoringCommand(Command):
    """Runs the method of its name: for `dual-fas`, that is `restore.methods.dual_fas.DualFas`.

    It has the options of `kind`, and the shared ones that are not in `without`. Each further
    keyword names an option of `kind`, and adds to its settings for Click.
    """

    section = "Restore"
    own_group = "Method"

    def __init__(
        self,
        name: str,
        kind: type[SharedOptions],
        help: str,
        examples: Mapping[str, str],
        without: Collection[str] = (),
        **settings: Mapping[str, Any],
    ) -> None:
        usage = "INPUT... -o OUTPUT"
        inputs = click.Argument(["inputs"], True, nargs=-1, type=ANY_PATH, metavar=usage)
        own = [each for key, each in from_fields(kind, settings).items() if key not in SHARED]
        params = [inputs, *_under(SMOOTHING), *own]
        params += _under(CONVERGENCE, OUTPUT, INPUT, BATCH, RESOURCES)
        params = [each for each in params if each.name not in without]
        super().__init__(name, params=params, help=help, examples=examples, epilog=EPILOG)
        self.callback = self._run

    def _run(self, **_: Any) -> int:
        from tvcli.cli.run import run_command

        name = str(self.name).replace("-", "_")
        module = import_module(f"tvcli.restore.methods.{name}")
        kind = getattr(module, name.title().replace("_", ""))
        return run_command(kind, **_given(click.get_current_context()))


def _under(*headings: str) -> list[click.Parameter]:
    return [each for heading in headings for each in SHARED.values() if each.group == heading]


def _given(ctx: click.Context) -> dict[str, Any]:
    """The options that were set. Defaults are left out, so that each is stated in one place.

    Click lets a typed option override its own variable. Here it also overrides the variables of
    the options that contradict it.
    """
    sources = {name: ctx.get_parameter_source(name) for name in ctx.params}
    typed = {name for name, source in sources.items() if source == ParameterSource.COMMANDLINE}
    if formats.of_path(ctx.params["output"] or ""):  # A name such as clean.png states a format.
        typed.add("format_in_name")
    overridden = {name for group in CONFLICTS if typed & group for name in group} - typed
    return {
        name: value
        for name, value in ctx.params.items()
        if value is not None
        and (value is not False or sources[name] != ParameterSource.DEFAULT)
        and not (name in overridden and sources[name] == ParameterSource.ENVIRONMENT)
    }
