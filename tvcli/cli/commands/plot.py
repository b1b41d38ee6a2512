"""`tvcli plot`: convergence curves from logs."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tvcli.cli.help import Command
from tvcli.cli.inspecting import CHART_FORMATS, Failures, chart_format, figure_destination
from tvcli.cli.options import ANY_PATH
from tvcli.errors import OptionError, TvcliError

if TYPE_CHECKING:
    from tvcli.figures.histories import RunLog

COLUMNS = {"iterations": "iteration", "seconds": "seconds"}
ABSENT = {
    "stop": ("gap, residual or change", "leave it out"),
    "energy": ("energy", "leave it out"),
    "psnr": ("PSNR", "run the command again with --reference CLEAN"),
}


@click.command(
    "plot",
    cls=Command,
    examples={
        "See how a run converged": "clean.png.json -o gap.png",
        "Race two methods": "a.png.json b.png.json --against seconds -o race.svg",
    },
)
@click.argument("logs", nargs=-1, required=True, type=ANY_PATH, metavar="LOG... -o FIGURE")
@click.option(
    "-o", "--output", required=True, type=ANY_PATH, help="The figure, or - for standard output."
)
@click.option(
    "--against",
    type=click.Choice(list(COLUMNS)),
    default="iterations",
    help="The horizontal axis. Only seconds compare different methods fairly; they include the "
    "choice of parameters. Default: iterations.",
)
@click.option(
    "--energy",
    is_flag=True,
    help="Draw the energy in place of the gap, with a chart for each model.",
)
@click.option(
    "--psnr",
    is_flag=True,
    help="Draw the PSNR, which compares any methods. The runs must have had --reference.",
)
@click.option(
    "--format",
    type=click.Choice(CHART_FORMATS, case_sensitive=False),
    help="Default: as the figure's name says, or else png.",
)
def command(
    logs: Sequence[str], output: str, against: str, energy: bool, psnr: bool, format: str | None
) -> int:
    """Draw convergence curves from one log or several.

    Each solve is a curve of its duality gap, or else of its residual or its change in each
    step. LOG is a log, a folder of logs, or - for standard input. This needs Matplotlib, which
    the extra `plot` installs.
    """
    from tvcli.batch.outputs.destinations import Stream

    if energy and psnr:
        raise OptionError("psnr", "and --energy each replace the gap; give one of them")
    kind = "energy" if energy else "psnr" if psnr else "stop"
    format = chart_format("output", output, format or Path(output).suffix[1:].lower() or "png")
    names = list(dict.fromkeys(_expanded(logs)))
    # The shell's completion offers the name of a log's image first, so that is guarded too.
    images = [name.removesuffix(".json") for name in names]
    target = figure_destination(output, map(Path, [*names, *images]))
    if isinstance(target, Stream) and format != "svg":
        target.refuse_terminal()

    failures, runs = Failures(), []
    for name in names:
        with failures.passing_over(name):
            runs.append(_read(name, kind))
    if runs:
        from tvcli.figures import convergence

        figure = convergence.draw(_briefly_named(runs), COLUMNS[against], kind, format)
        with target.open() as stream:
            stream.write(figure)
    return failures.exit_status


def _expanded(arguments: Sequence[str]) -> Iterator[str]:
    from tvcli.batch.inputs.patterns import is_folder

    for argument in arguments:
        inside = sorted(Path(argument).glob("[!.]*.json")) if is_folder(argument) else []
        yield from map(str, inside) if inside else [argument]


def _read(name: str, kind: str) -> "RunLog":
    from tvcli.batch.inputs.patterns import is_folder
    from tvcli.batch.inputs.sources import Source
    from tvcli.figures import histories

    if is_folder(name):
        raise TvcliError("holds no logs; give a folder of results, or the logs in it")
    with Source.named(name).open() as content:
        assert isinstance(content, Path | bytes)
        run = histories.parse(name, content.read_bytes() if isinstance(content, Path) else content)
    if not run.curves(kind):
        wanted, remedy = ABSENT[kind]
        raise TvcliError(f"records no {wanted}, so there is no curve to draw; {remedy}")
    return run


def _briefly_named(runs: "list[RunLog]") -> "list[RunLog]":
    """The runs, named without the folders that they all share and without `.json`."""
    names = [run.name.removesuffix(".json") for run in runs]
    shared = os.path.commonprefix(names).rfind(os.sep) + 1  # noqa: RUF071
    return [replace(run, name=name[shared:]) for run, name in zip(runs, names, strict=True)]
