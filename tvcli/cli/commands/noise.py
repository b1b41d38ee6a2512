"""`tvcli noise`: how noisy an image is, of what kind, and the weight that it calls for."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import click

from tvcli.cli import messages
from tvcli.cli.help import Command
from tvcli.cli.inspecting import Failures, chart_format, figure_destination
from tvcli.cli.options import ANY_PATH, shared
from tvcli.errors import OptionError
from tvcli.options.run import RunOptions

if TYPE_CHECKING:
    from tvcli.batch.inputs.sources import Source
    from tvcli.restore.measure.noise_summary import NoiseSummary

Pictures: TypeAlias = "Sequence[Sequence[NoiseSummary]]"
"""The summary of each channel of each picture."""

ROW = "{:<13}  {:>8}  {:>8}  {:>8}  {:>11}  {:>8}  {:<19}  {}"
HEADER = ROW.format("channel", "sigma", "least", "most", "correlation", "weight", "kind", "image")
HELD_IN_MEMORY = 1 << 28
"""Only a sample is needed, so a file with more bytes of pixels stays on disk if it can."""


@click.command(
    "noise",
    cls=Command,
    shared=shared("recursive", "slices", "axes", "column", "nodata", "bayer", "max_pixels")
    + shared("jobs", "max_memory"),
    examples={
        "See how noisy a photograph is": "photo.png",
        "Find one weight for a whole series": "frames/",
        "Draw its spectrum and its dependence on brightness": "photo.png --plot noise.png",
        "Read the figures from a script": "noisy.png --json",
    },
)
@click.argument("inputs", nargs=-1, required=True, type=ANY_PATH, metavar="INPUT...")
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
    type=ANY_PATH,
    metavar="FILE",
    help="Draw the noise's spectrum, and its level against brightness, as PNG, SVG or PDF. "
    "This needs Matplotlib, which the extra `plot` installs.",
)
def command(
    inputs: Sequence[str],
    as_json: bool,
    color: Literal["opponent", "separate"],
    plot: str | None,
    nodata: float | None,
    bayer: bool | None,
    **given: Any,
) -> int:
    """Measure the noise, and suggest a weight.

    For each channel: the noise's standard deviation (sigma), its least and most over the range of
    brightness, its correlation between neighbours, and the TV weight that the restoring commands
    would choose. All are in the file's own values. INPUT is a file, a folder, a quoted glob, or -
    for standard input.
    """
    from tvcli.batch.inputs.finding import Finder, describe_passed_over
    from tvcli.batch.inputs.loading import load, side_by_side
    from tvcli.parallel.team import Team
    from tvcli.restore.measure.noise_summary import summarise
    from tvcli.restore.methods.denoise import Denoise

    method = Denoise(color=color, nodata=nodata, bayer=bayer)
    options = RunOptions(**given)
    finder = Finder(options)
    images = finder.find(inputs)
    if plot is not None:
        if len(images) > 1:
            raise OptionError("plot", f"draws one input, but there are {len(images)}; name one")
        target = figure_destination(plot, images[0].paths, only_own="figure")
        format = chart_format("plot", plot, Path(plot).suffix[1:].lower())

    failures, measured = Failures(), list["Sequence[NoiseSummary]"]()
    with Team(options.jobs) as team:

        def measure(image: "Source") -> Pictures:
            with failures.passing_over(image.name):
                pictures = load(image, options, most_held=HELD_IN_MEMORY).pictures
                return [summarise(method, each.pixels, each.layout, team) for each in pictures]
            return []

        for image, found in zip(images, side_by_side(measure, images, options, team), strict=True):
            if found and as_json:
                click.echo(_as_json(image.name, found))
            elif found:
                rows = _as_rows(image.name, found)
                click.echo("\n".join(rows if measured else [HEADER, *rows]))
            measured += found
    if not as_json and (weights := _shared_weights(measured)):
        lead = "Suggested" if len(measured) == 1 else f"Suggested for all {len(measured)}"
        flags = " --color separate" if color == "separate" else ""
        flags += " --bayer" if measured[0][0].is_phase else ""
        click.echo(f"\n{lead}: --weight {','.join(map(_figure, weights))}{flags}")
    if finder.passed_over:
        messages.warning(describe_passed_over(finder.passed_over))
    if plot is not None and measured:
        with target.open() as stream:
            stream.write(_chart(measured, format))
    return failures.exit_status


def _chart(pictures: Pictures, format: str) -> bytes:
    from tvcli.figures.noise import draw

    return draw({each.plane + place: each.noise for place, each in _placed(pictures)}, format)


def _placed(pictures: Pictures) -> "Iterator[tuple[str, NoiseSummary]]":
    """Each channel, after the words that say which of several pictures it belongs to."""
    for number, picture in enumerate(pictures):
        for each in picture:
            yield f" (picture {number})" if len(pictures) > 1 else "", each


def _shared_weights(pictures: Pictures) -> list[float]:
    """The median for each channel; none unless all the pictures have the same channels."""
    from statistics import median

    if len({tuple(each.plane for each in picture) for picture in pictures}) != 1:
        return []
    return [median(each.weight for each in channel) for channel in zip(*pictures, strict=True)]


def _as_rows(name: str, pictures: Pictures) -> list[str]:
    return [
        ROW.format(
            each.plane,
            *map(_figure, (each.sigma, each.least_sigma, each.most_sigma)),
            f"{each.correlation:z.2f}",
            _figure(each.weight),
            each.kind,
            messages.plain(name) + place,
        )
        for place, each in _placed(pictures)
    ]


def _as_json(name: str, pictures: Pictures) -> str:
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
