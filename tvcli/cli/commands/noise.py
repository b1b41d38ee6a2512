"""`tvcli noise`: how noisy an image is, of what kind, and the weight that it calls for."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import click

from tvcli.cli import messages
from tvcli.cli.help import Command
from tvcli.cli.inspecting import Failures, reading, shared

if TYPE_CHECKING:
    from tvcli.files import ReadOptions
    from tvcli.restore.noise_summary import Summary
    from tvcli.solvers.team import Team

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
@shared("recursive", "axes", "column", "max_pixels")
def command(
    inputs: Sequence[str],
    as_json: bool,
    color: str,
    recursive: bool,
    axes: str | None,
    column: str | None,
    max_pixels: int | None,
) -> int:
    """Measure the noise, and suggest a weight.

    For each channel: the noise's standard deviation (sigma), its least and most over the range of
    brightness, its correlation between neighbours, and the TV weight that the restoring commands
    would choose. All are in the file's own values. INPUT is a file, a folder, a quoted glob, or -
    for standard input.
    """
    from tvcli.batch.finding import Finder
    from tvcli.solvers.team import Team

    options = replace(reading(axes, column, max_pixels), max_memory=HELD_IN_MEMORY)
    failures = Failures()
    shown: list[list[Summary]] = []
    with Team(None) as team:
        for image in Finder(recursive, signals=column is not None).find(inputs):
            with failures.passing_over(image.name):
                pictures = _measure(image.name, options, color, team)
                if as_json:
                    click.echo(_as_json(image.name, pictures))
                else:
                    click.echo("\n".join([HEADER] * (not shown) + _as_rows(image.name, pictures)))
                    shown += pictures
    if weights := _shared_weights(shown):
        lead = "Suggested" if len(shown) == 1 else f"Suggested for all {len(shown)}"
        basis = " --color separate" * (color == "separate")
        click.echo(f"\n{lead}: --weight {','.join(map(_figure, weights))}{basis}")
    return failures.exit_status


def _measure(name: str, options: "ReadOptions", color: str, team: "Team") -> "list[list[Summary]]":
    """Each channel of each picture in a file."""
    from tvcli import files
    from tvcli.batch.sources import Source
    from tvcli.restore.noise_summary import summarise

    with Source.named(name).open() as content:
        pictures = files.read(content, options).pictures
        return [summarise(picture.pixels, picture.layout, color, team) for picture in pictures]


def _shared_weights(pictures: "Sequence[Sequence[Summary]]") -> list[float]:
    """The median for each channel; none unless all the pictures have the same channels."""
    from statistics import median

    if len({tuple(each.plane for each in picture) for picture in pictures}) != 1:
        return []
    return [median(each.weight for each in channel) for channel in zip(*pictures, strict=True)]


def _as_rows(name: str, pictures: "Sequence[Sequence[Summary]]") -> list[str]:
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


def _as_json(name: str, pictures: "Sequence[Sequence[Summary]]") -> str:
    from tvcli.batch import log

    channels = [
        asdict(each) | ({"picture": number} if len(pictures) > 1 else {})
        for number, picture in enumerate(pictures)
        for each in picture
    ]
    sigma = math.hypot(*(each["sigma"] for each in channels)) / math.sqrt(len(channels))
    weights = _shared_weights(pictures)
    weight = weights[0] if len(weights) == 1 else ",".join(map(str, weights)) or None
    record = {"path": name, "sigma": sigma, "weight": weight, "channels": channels}
    return json.dumps(log.plain(record), allow_nan=False)


def _figure(value: float) -> str:
    """Three significant digits, with no exponent for the sizes that 16 bits can hold."""
    return f"{float(f'{value:.3g}'):g}"
