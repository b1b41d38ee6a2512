"""The base of every command. Its --help has options in groups, and then examples."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import click
from click.core import ParameterSource

from tvcli.errors import OptionError, UsageError


class Option(click.Option):
    """An option that is listed under the heading `group`, or else among the command's own."""

    def __init__(self, *args: Any, group: str | None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.group = group

    def get_error_hint(self, ctx: click.Context | None) -> str:
        """Name the variable too where one is set, since the value may have come from it."""
        hint = super().get_error_hint(ctx)
        return f"{hint} or {self.envvar}" if os.environ.get(str(self.envvar)) else hint


class Command(click.Command):
    """`examples` maps the purpose of each to its arguments. `shared` options follow its own."""

    section = "Inspect and prepare"
    """The heading that it has in the list of commands."""
    own_group = "Options"
    """The heading of the options that name no group."""

    def __init__(
        self, *args: Any, examples: Mapping[str, str], shared: Iterable[Option] = (), **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.examples = examples
        self.params += shared

    def invoke(self, ctx: click.Context) -> Any:
        """An error in a value that came from a variable names the variable."""
        try:
            return super().invoke(ctx)
        except OptionError as failure:
            if ctx.get_parameter_source(failure.option) != ParameterSource.ENVIRONMENT:
                raise
            raise UsageError(f"TVCLI_{failure.option.upper()} {failure.problem}") from None

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        group = self.own_group
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                if parameter is not self.get_help_option(ctx):  # It joins the last group.
                    group = getattr(parameter, "group", None) or self.own_group
                groups.setdefault(group, []).append(record)
        for group, records in groups.items():
            with formatter.section(group):
                formatter.write_dl(records, col_max=24)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for purpose, arguments in self.examples.items():
                formatter.write_text(f"{purpose}:")
                formatter.write(f"    tvcli {self.name} {arguments}\n")
        super().format_epilog(ctx, formatter)
