"""Click's options for the restoring commands, in the order of their help.

A method's options are built from the fields in `tvcli.options`. The rest, which say what is read
and written and how the run goes, exist only on the command line and are declared here.
"""

from collections.abc import Mapping
from dataclasses import Field, fields
from typing import Any

import click

from tvcli import formats
from tvcli.batch.memory import limit
from tvcli.cli.help import Option
from tvcli.cli.option_files import read_reference
from tvcli.errors import flag
from tvcli.options import shared
from tvcli.options.fields import Declaration, Options

DTYPES = ("uint8", "uint16", "uint32", "int8", "int16", "int32", "float16", "float32", "float64")


class FormatName(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A format by its name or by any of its extensions."""

    name = "format"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if (name := formats.of_name(value)) not in formats.WRITABLE:
            self.fail(f"{value!r} is not one of {', '.join(formats.WRITABLE)}", param, ctx)
        return str(name)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> Any:
        return click.Choice(formats.WRITABLE).shell_complete(ctx, param, incomplete)


def _parse_point(text: str) -> tuple[int, int]:
    x, _, y = (part.strip() for part in text.partition(","))
    if not (x.isdecimal() and y.isdecimal()):
        raise ValueError(f"{text!r} is not a column and a row such as 1200,800")
    return int(x), int(y)


def from_fields(
    kind: type[Options], settings: Mapping[str, Mapping[str, Any]]
) -> dict[str, click.Parameter]:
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
        own["type"] = declared.type
    if field.default:
        text += f" Default: {str(field.default).removesuffix('.0')}."
    return Option([flags, field.name], **{"help": text, **own, **settings})


def _group(group: str, *declared: tuple[str, str, dict[str, Any]]) -> list[click.Parameter]:
    """Options from their flags, help and settings. `--max-iter` also reads TVCLI_MAX_ITER."""
    options: list[click.Parameter] = []
    for flags, text, settings in declared:
        variable = "TVCLI_" + flags.split("--")[1].rstrip("/").replace("-", "_").upper()
        settings = {"envvar": variable, "group": group, "help": text} | settings
        options.append(Option(flags.split(), **settings))
    return options


FLAG: dict[str, Any] = {"is_flag": True}
PATH: dict[str, Any] = {"type": click.Path(readable=False), "metavar": "PATH"}
# Click parses eager options first. The files that other options name are read according to them.
EAGER: dict[str, Any] = {"is_eager": True}

_SETTINGS: dict[str, dict[str, Any]] = {
    field.name: {"envvar": f"TVCLI_{field.name.upper()}"} for field in fields(shared.SharedOptions)
}
_SETTINGS["reference"] |= PATH | {"metavar": "CLEAN", "callback": read_reference}
OF_EVERY_METHOD = from_fields(shared.SharedOptions, _SETTINGS)


def _of_every_method(group: str) -> list[click.Parameter]:
    return [each for each in OF_EVERY_METHOD.values() if getattr(each, "group", None) == group]


SMOOTHING = _of_every_method(shared.SMOOTHING)

CONVERGENCE = _of_every_method(shared.CONVERGENCE) + _group(
    shared.CONVERGENCE,
    ("--strict", "If it does not converge, write the log but no image, and exit with 3.", FLAG),
)

INPUT = _of_every_method(shared.INPUT) + _group(
    shared.INPUT,
    ("-r --recursive", "Look in subfolders too, and mirror the tree.", FLAG),
    (
        "--slices",
        "Take the numbered images in a folder, or each DICOM series, as the slices of one stack.",
        FLAG,
    ),
    (
        "--axes",
        "A letter for each axis, such as ZYX or YXS, where the file does not say. S holds the "
        "colours of a pixel, and C holds channels that are never mixed.",
        EAGER | {"metavar": "AXES"},
    ),
    ("--column", "The column of a text file, by name or number.", EAGER | {"metavar": "NAME"}),
    (
        "--select",
        "The FITS HDUs, EXR layers or TIFF series to restore, by name, pattern or number, with "
        "commas between. Default: those known to be pictures.",
        {"metavar": "NAMES"},
    ),
    (
        "--max-pixels",
        "Refuse a file that claims more pixels than this.",
        EAGER | {"type": click.IntRange(min=1), "metavar": "N"},
    ),
)

OUTPUT = _group(
    "Output",
    ("-o --output", "A file, a folder for several inputs, or - for standard output.", PATH),
    # A variable left over in a shell must never be what overwrites originals.
    ("--in-place", "Replace each input with its result.", FLAG | {"envvar": None}),
    ("--suffix", "Write beside each input, with this added to its name.", {"metavar": "TEXT"}),
    ("--keep-times", "Give each result its input's modification time.", FLAG),
    (
        "--format",
        f"One of {', '.join(formats.WRITABLE)}. Default: as the output's name says, or else the "
        "input's.",
        {"type": FormatName()},
    ),
    (
        "--dtype",
        "The sample type, such as uint8, uint16 or float32. White maps to white, which is 1.0 "
        "for floats. Default: the input's, or float32 if that would lose over 1% of the light.",
        {"type": click.Choice(DTYPES), "metavar": "TYPE"},
    ),
    ("--keep-values", "Change the type as --dtype says, but do not scale the values.", FLAG),
    (
        "--quality",
        "For JPEG, WebP and AVIF, from 1 to 100. Default: for JPEG, about the input's, or 95; "
        "the others are lossless.",
        {"type": click.IntRange(1, 100), "metavar": "Q"},
    ),
    ("--log", "The JSON convergence log, or a folder for them. Default: OUTPUT.json.", PATH),
    ("--no-log", "Write no log.", FLAG),
    ("--preview", "Draw input, result and removed noise side by side, in this file.", PATH),
    (
        "--preview-at",
        "The pixel to enlarge in the preview. Default: where most detail was removed.",
        {"type": _parse_point, "metavar": "X,Y"},
    ),
)

BATCH = _group(
    "Many files",
    ("--update", "Skip what is already done from the same input with the same options.", FLAG),
    ("--no-clobber", "Skip an input whose output exists.", FLAG),
    ("--dry-run", "Print what would be written, and write nothing.", FLAG),
    ("--fail-fast", "Stop at the first file that fails.", FLAG),
    ("--report", "Write one JSON line for each input.", PATH),
    (
        "--scheduler",
        "Run the files, and the tiles of an OME-Zarr, on this Dask cluster.",
        {"metavar": "ADDRESS"},
    ),
)

RESOURCES = _group(
    "Resources and messages",
    (
        "-j --jobs",
        "The cores to use. Default: all that this process may use.",
        {"type": click.IntRange(min=1), "metavar": "N"},
    ),
    (
        "--max-memory",
        "Stay within this much, such as 2G, by solving in tiles. Default: 60% of what this "
        "process may use.",
        EAGER | {"type": limit.parse, "metavar": "SIZE"},
    ),
    ("-q --quiet", "Print only warnings and errors.", FLAG),
    ("-v --verbose", "Print every solve.", FLAG),
)

BEFORE_METHOD = SMOOTHING
AFTER_METHOD = [*CONVERGENCE, *OUTPUT, *INPUT, *BATCH, *RESOURCES]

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
