"""`tvcli noise`: how noisy an image is, of what kind, and the weight that it calls for."""

import json
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from tvcli.cli import messages
from tvcli.cli.help import Command
from tvcli.cli.inspecting import Failures, named, reading, shared
from tvcli.errors import OptionError, TvcliError

if TYPE_CHECKING:
    from tvcli.io import Document
    from tvcli.restore.measure.noise_summary import NoiseSummary

ROW = "{:<13}  {:>8}  {:>8}  {:>8}  {:>11}  {:>8}  {:<19}  {}"
HEADER = ROW.format("channel", "sigma", "least", "most", "correlation", "weight", "kind", "image")
HELD_IN_MEMORY = 1 << 28
"""Only a sample is needed, so a file with more bytes of pixels stays on disk if it can."""


@click.command(
    "noise",
    cls=Command,
    examples={
        "See how noisy a photograph is": "photo.png",
        "Find one weight for a whole series": "frames/",
        "Draw its spectrum and its dependence on brightness": "photo.png --plot noise.png",
        "Read the figures from a script": "noisy.png --json",
    },
)
@click.argument(
    "inputs", nargs=-1, required=True, type=click.Path(readable=False), metavar="INPUT..."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each image.")
@click.option(
    "--color",
    type=click.Choice(["opponent", "separate"]),
    default="opponent",
    envvar="TVCLI_COLOR",
    metavar="BASIS",
    help="opponent measures RGB as luma and two chromas; separate measures R, G and B. "
    "Default: opponent.",
)
@click.option(
    "--plot",
    type=click.Path(readable=False),
    metavar="FILE",
    help="Draw the noise's spectrum, and its level against brightness, as PNG, SVG or PDF. "
    "This needs Matplotlib, which the extra `plot` installs.",
)
@shared(
    "recursive", "slices", "axes", "column", "nodata", "bayer", "max_pixels", "jobs", "max_memory"
)
def command(
    inputs: Sequence[str],
    as_json: bool,
    color: Literal["opponent", "separate"],
    plot: str | None,
    recursive: bool,
    slices: bool,
    axes: str | None,
    column: str | None,
    nodata: float | None,
    bayer: bool | None,
    max_pixels: int | None,
    jobs: int | None,
    max_memory: int | None,
) -> int:
    """Measure the noise, and suggest a weight.

    For each channel: the noise's standard deviation (sigma), its least and most over the range of
    brightness, its correlation between neighbours, and the TV weight that the restoring commands
    would choose. All are in the file's own values. INPUT is a file, a folder, a quoted glob, or -
    for standard input.
    """
    from tvcli.batch.inputs.finding import Finder, describe_passed_over
    from tvcli.batch.inputs.loading import side_by_side
    from tvcli.parallel.team import Team
    from tvcli.restore.measure.noise_summary import summarise
    from tvcli.restore.methods.denoise import Denoise

    method = Denoise(color=color, nodata=nodata, bayer=bayer)
    options = replace(reading(axes, column, max_pixels), max_memory=HELD_IN_MEMORY)
    finder = Finder(recursive, signals=column is not None, slices=slices)
    images = list(finder.find(inputs))
    if plot is not None:
        _check_plot(plot, [image.name for image in images])

    failures = Failures()
    measured: list[list[NoiseSummary]] = []
    with Team(jobs) as team:

        def measure(document: "Document") -> "list[list[NoiseSummary]]":
            return [summarise(method, p.pixels, p.layout, team) for p in document.pictures]

        results = side_by_side(measure, [each.source for each in images], options, max_memory, team)
        for image, result in zip(images, results, strict=True):
            with failures.passing_over(image.name):
                found = result.result()
                if as_json:
                    click.echo(_as_json(image.name, found))
                else:
                    click.echo("\n".join([HEADER] * (not measured) + _as_rows(image.name, found)))
                measured += found
    if not as_json and (weights := _shared_weights(measured)):
        lead = "Suggested" if len(measured) == 1 else f"Suggested for all {len(measured)}"
        flags = " --color separate" * (color == "separate") + " --bayer" * measured[0][0].is_phase
        click.echo(f"\n{lead}: --weight {','.join(map(_figure, weights))}{flags}")
    if finder.passed_over:
        messages.warning(describe_passed_over(finder.passed_over))
    if plot is not None and measured:
        _plot(plot, measured)
    return failures.exit_status


def _check_plot(plot: str, names: Sequence[str]) -> None:
    if Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise OptionError("plot", f"must end in .png, .svg or .pdf, not {plot!r}")
    if len(names) > 1:
        raise OptionError("plot", f"draws one input, but there are {len(names)}; name one of them")
    if os.path.realpath(plot) in map(os.path.realpath, names):
        raise OptionError("plot", "would replace the input; give it another name")
    if find_spec("matplotlib") is None:
        raise TvcliError("--plot needs Matplotlib; install it with `pip install 'tvcli[plot]'`")


def _plot(plot: str, pictures: "Sequence[Sequence[NoiseSummary]]") -> None:
    from tvcli.batch.outputs.destinations import destination
    from tvcli.figures.noise import draw

    channels = {
        each.plane + f" (picture {number})" * (len(pictures) > 1): each.noise
        for number, picture in enumerate(pictures)
        for each in picture
    }
    figure = draw(channels, Path(plot).suffix[1:].lower())
    with named(plot), destination(plot, only_own="figure").open() as stream:
        stream.write(figure)


def _shared_weights(pictures: "Sequence[Sequence[NoiseSummary]]") -> list[float]:
    """The median for each channel; none unless all the pictures have the same channels."""
    from statistics import median

    if len({tuple(each.plane for each in picture) for picture in pictures}) != 1:
        return []
    return [median(each.weight for each in channel) for channel in zip(*pictures, strict=True)]


def _as_rows(name: str, pictures: "Sequence[Sequence[NoiseSummary]]") -> list[str]:
    return [
        ROW.format(
            each.plane,
            *map(_figure, (each.sigma, each.least_sigma, each.most_sigma)),
            f"{each.correlation:z.2f}",
            _figure(each.weight),
            each.kind,
            messages.plain(name) + f" (picture {number})" * (len(pictures) > 1),
        )
        for number, picture in enumerate(pictures)
        for each in picture
    ]


def _as_json(name: str, pictures: "Sequence[Sequence[NoiseSummary]]") -> str:
    from tvcli.batch.records import log

    channels = [
        each.figures() | ({"picture": number} if len(pictures) > 1 else {})
        for number, picture in enumerate(pictures)
        for each in picture
    ]
    sigma = math.hypot(*(each["sigma"] for each in channels)) / math.sqrt(len(channels))
    weights = _shared_weights(pictures)
    weight = weights[0] if len(weights) == 1 else ",".join(map(str, weights)) or None
    record = {"path": name, "sigma": sigma, "weight": weight, "channels": channels}
    if pictures[0][0].is_phase:
        record["bayer"] = True
    return json.dumps(log.plain(record), allow_nan=False)


def _figure(value: float) -> str:
    """Three significant digits, with no exponent for the sizes that 16 bits can hold."""
    return f"{float(f'{value:.3g}'):g}"
