"""Click's options, which are built from the fields in `tvcli.options`."""

from collections.abc import Mapping
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

import click

from tvcli import formats
from tvcli.cli.help import Option
from tvcli.cli.option_files import REFERENCE
from tvcli.errors import flag
from tvcli.options.fields import Declaration, Options
from tvcli.options.run import RunOptions
from tvcli.options.shared import SharedOptions

ANY_PATH = click.Path(readable=False)
SHORT_FLAGS = {"output": "-o", "recursive": "-r", "jobs": "-j", "quiet": "-q", "verbose": "-v"}
CONFLICTS = (
    {"weight", "strength", "lambda_", "match_noise"},
    {"tol", "steps"},
    {"max_iter", "steps"},
    {"log", "no_log"},
    {"output", "in_place"},
    {"suffix", "in_place"},
    {"suffix", "format_in_name"},
    {"no_clobber", "in_place"},
    {"format", "in_place"},
    {"format", "format_in_name"},
    {"quiet", "verbose"},
)
"""Sets of options that contradict each other."""


def from_fields(
    kind: type[Options], settings: Mapping[str, Mapping[str, Any]]
) -> dict[str, Option]:
    """The option of each declared field. `settings` adds to Click's, as to read a file."""
    return {
        field.name: _from_field(field, declaration, settings.get(field.name, {}))
        for field in fields(kind)
        if (declaration := Declaration.of(field))
    }


def _from_field(field: Field[Any], declared: Declaration, settings: Mapping[str, Any]) -> Option:
    """Click is not told the default, so that the dataclass alone applies it."""
    flags, text = flag(field.name), declared.help
    own: dict[str, Any] = {"metavar": declared.metavar, "group": declared.group}
    if declared.type is bool and field.default is None:
        flags += "/" + flag(f"no_{field.name}")
        own["default"] = None
    elif declared.type is bool:
        own["is_flag"] = True
    elif isinstance(declared.type, tuple):
        own["type"] = click.Choice(declared.type)
    else:
        own["type"] = ANY_PATH if declared.type is Path else declared.type
    if field.default:
        text += f" Default: {str(field.default).removesuffix('.0')}."
    short = [SHORT_FLAGS[field.name]] if field.name in SHORT_FLAGS else []
    return Option([*short, flags, field.name], **{"help": text, **own, **settings})


def _shared_options() -> dict[str, Option]:
    """Each also reads a variable, as --max-iter does TVCLI_MAX_ITER."""
    names = [field.name for field in (*fields(SharedOptions), *fields(RunOptions))]
    settings: dict[str, dict[str, Any]] = {n: {"envvar": f"TVCLI_{n.upper()}"} for n in names}
    # A variable left over in a shell must never be what overwrites originals.
    del settings["in_place"]
    # Click parses eager options first. The files that other options name are read as they say.
    for name in ("axes", "column", "max_pixels", "max_memory"):
        settings[name]["is_eager"] = True
    settings["reference"] |= REFERENCE
    settings["format"]["shell_complete"] = click.Choice(formats.WRITABLE).shell_complete
    return from_fields(SharedOptions, settings) | from_fields(RunOptions, settings)


SHARED = _shared_options()
"""The options of every restoring command. The other commands take some of them."""


def shared(*names: str) -> list[Option]:
    return [SHARED[name] for name in names]
