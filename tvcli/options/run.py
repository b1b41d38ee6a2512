"""The options that only the command has: what is read and written, and how the run goes."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tvcli import formats
from tvcli.errors import OptionError
from tvcli.options import checks
from tvcli.options.fields import Options, count, option, switch
from tvcli.options.shared import CONVERGENCE, INPUT
from tvcli.options.units import parse_size

OUTPUT = "Output"
BATCH = "Many files"
RESOURCES = "Resources and messages"
DTYPES = ("uint8", "uint16", "uint32", "int8", "int16", "int32", "float16", "float32", "float64")


def _check_name(option: str, name: str) -> None:
    if not name:
        raise OptionError(option, "is empty; give a name")


def _check_json_name(option: str, name: str) -> None:
    _check_name(option, name)
    if formats.of_path(name) not in (None, *formats.TEXT):
        raise OptionError(option, f"is JSON, and {name} is a picture's name; choose another")


def _check_suffix(option: str, text: str) -> None:
    if not text or set(text) & {"/", os.sep}:
        raise OptionError(option, f"must be part of a name, such as _clean, not {text!r}")


def _check_format(option: str, name: str) -> str:
    """A format goes by its name or by any of its extensions."""
    format = formats.of_name(name) or name
    checks.choice(option, format, formats.WRITABLE)
    return format


def _parse_point(text: str) -> tuple[int, int]:
    x, _, y = (part.strip() for part in text.partition(","))
    if not (x.isdecimal() and y.isdecimal()):
        raise ValueError(f"{text!r} is not a column and a row such as 1200,800")
    return int(x), int(y)


_path = partial(option, "PATH", type=Path)


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    """With several inputs, `output`, `log` and `preview` name folders."""

    strict: bool = switch(
        "If it does not converge, write the log but no image, and exit with 3.", group=CONVERGENCE
    )

    output: str | None = _path(
        "A file, a folder for several inputs, or - for standard output.", _check_name, group=OUTPUT
    )
    in_place: bool = switch("Replace each input with its result.", group=OUTPUT)
    suffix: str | None = option(
        "TEXT", "Write beside each input, with this added to its name.", _check_suffix, group=OUTPUT
    )
    keep_times: bool = switch("Give each result its input's modification time.", group=OUTPUT)
    format: str | None = option(
        "FORMAT",
        f"One of {', '.join(formats.WRITABLE)}. Default: as the output's name says, or else the "
        "input's.",
        _check_format,
        group=OUTPUT,
    )
    dtype: str | None = option(
        "TYPE",
        "The sample type, such as uint8, uint16 or float32. White maps to white, which is 1.0 "
        "for floats. Default: the input's, or float32 if that would lose over 1% of the light.",
        type=DTYPES,
        group=OUTPUT,
    )
    keep_values: bool = switch(
        "Change the type as --dtype says, but do not scale the values.", group=OUTPUT
    )
    quality: int | None = count(
        "For JPEG, WebP and AVIF, from 1 to 100. Default: for JPEG, about the input's, or 95; "
        "the others are lossless.",
        most=100,
        group=OUTPUT,
    )
    log: str | None = _path(
        "The JSON convergence log, or a folder for them. Default: OUTPUT.json.",
        _check_json_name,
        group=OUTPUT,
    )
    no_log: bool = switch("Write no log.", group=OUTPUT)
    preview: str | None = _path(
        "Draw input, result and removed noise side by side, in this file.",
        _check_name,
        group=OUTPUT,
    )
    preview_at: tuple[int, int] | None = option(
        "X,Y",
        "The pixel to enlarge in the preview. Default: where most detail was removed.",
        type=_parse_point,
        group=OUTPUT,
    )

    recursive: bool = switch("Look in subfolders too, and mirror the tree.", group=INPUT)
    slices: bool = switch(
        "Take the numbered images in a folder, or each DICOM series, as the slices of one stack.",
        group=INPUT,
    )
    axes: str | None = option(
        "AXES",
        "A letter for each axis, such as ZYX or YXS, where the file does not say. S holds the "
        "colours of a pixel, and C holds channels that are never mixed.",
        group=INPUT,
    )
    column: str | None = option(
        "NAME", "The column of a text file, by name or number.", group=INPUT
    )
    select: str | None = option(
        "NAMES",
        "The FITS HDUs, EXR layers or TIFF series to restore, by name, pattern or number, with "
        "commas between. Default: those known to be pictures.",
        group=INPUT,
    )
    max_pixels: int | None = count("Refuse a file that claims more pixels than this.", group=INPUT)

    update: bool = switch(
        "Skip what is already done from the same input with the same options.", group=BATCH
    )
    no_clobber: bool = switch("Skip an input whose output exists.", group=BATCH)
    dry_run: bool = switch("Print what would be written, and write nothing.", group=BATCH)
    fail_fast: bool = switch("Stop at the first file that fails.", group=BATCH)
    report: str | None = _path("Write one JSON line for each input.", _check_json_name, group=BATCH)
    scheduler: str | None = option(
        "ADDRESS", "Run the files, and the tiles of an OME-Zarr, on this Dask cluster.", group=BATCH
    )

    jobs: int | None = count(
        "The cores to use. Default: all that this process may use.", group=RESOURCES
    )
    max_memory: int | None = option(
        "SIZE",
        "Stay within this much, such as 2G, by solving in tiles. Default: 60% of what this "
        "process may use.",
        type=parse_size,
        group=RESOURCES,
    )
    quiet: bool = switch("Print only warnings and errors.", group=RESOURCES)
    verbose: bool = switch("Print every solve.", group=RESOURCES)

    also_read: tuple[str, ...] = ()
    """The absolute paths of the files that options name, which no output may replace."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.in_place and self.format:
            raise OptionError("format", "cannot change a file in place; use -o")
        if self.in_place and self.no_clobber:
            raise OptionError("no_clobber", "contradicts --in-place; --update skips what is done")
        if self.log and self.no_log:
            raise OptionError("log", "contradicts --no-log; give one of them")
        if self.preview_at and not self.preview:
            raise OptionError("preview_at", "chooses a part of the preview, so it needs --preview")
