"""`tvcli compare`: score images against a reference."""

import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from tvcli.cli import messages
from tvcli.cli.help import Command
from tvcli.cli.inspecting import Failures, named, reading, shared
from tvcli.errors import UsageError

if TYPE_CHECKING:
    from tvcli.batch.sources import Source
    from tvcli.evaluate.metrics import Scores
    from tvcli.files import ReadOptions
    from tvcli.restore.planes import Grid

ROW = "{:>7}  {:>7}  {:>7}  {:>7}  {}"


@click.command(
    "compare",
    cls=Command,
    examples={
        "See how much a denoiser gained": "clean.png noisy.png result.png",
        "Score a folder of results for a script": "clean.png results/ --json",
        "Score 12-bit data in 16-bit files": "clean.tif result.tif --data-range 4095",
    },
)
@click.argument("reference", type=click.Path(readable=False))
@click.argument(
    "images", nargs=-1, required=True, type=click.Path(readable=False), metavar="IMAGE..."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each image.")
@click.option(
    "--data-range",
    type=float,
    metavar="R",
    help="The peak of PSNR and the scale of SSIM, in the reference's values. Default: the range "
    "of an 8-bit or 16-bit type; otherwise 1, or the reference's own range if it leaves 0 to 1.",
)
@shared("slices", "axes", "column", "max_pixels", "max_memory")
def command(
    reference: str,
    images: Sequence[str],
    as_json: bool,
    data_range: float | None,
    slices: bool,
    axes: str | None,
    column: str | None,
    max_pixels: int | None,
    max_memory: int | None,
) -> int:
    """Score images against a clean reference, by PSNR, SNR and SSIM.

    Higher is better for all three, and PSNR and SSIM are as scikit-image computes them. Alpha and
    missing pixels are left out. IMAGE is a file, a folder, a quoted glob, or - for standard input.
    """
    from tvcli.batch.finding import Finder
    from tvcli.batch.patterns import is_folder
    from tvcli.evaluate.metrics import score
    from tvcli.restore import checks

    checks.number("data_range", data_range)
    if reference == "-" and "-" in images:
        raise UsageError("standard input can be the reference or an image, but not both")
    finder = Finder(signals=column is not None, slices=slices)
    if is_folder(reference) and not slices:
        raise UsageError(f"{reference} is a folder; the reference is one clean image")
    clean, *others = finder.find([reference])
    if others:
        raise UsageError(f"{reference} names several images; the reference is one clean image")
    options = reading(axes, column, max_pixels)
    found = finder.find(images)
    with named(reference):
        truth = _grids(clean.source, options, max_memory)

    failures, headed = Failures(), as_json
    for image in found:
        with failures.passing_over(image.name):
            scores = score(truth, _grids(image.source, options, max_memory), data_range)
            _warn(image.name, scores)
            if not headed:
                click.echo(ROW.format("PSNR dB", "SNR dB", "SSIM", "range", "image"))
                headed = True
            click.echo((_as_json if as_json else _as_row)(image.name, scores))
    return failures.exit_status


def _grids(source: "Source", options: "ReadOptions", limit: int | None) -> "list[Grid]":
    from tvcli.batch.loading import load
    from tvcli.restore.planes import Grid

    return [
        Grid(picture.pixels, picture.layout) for picture in load(source, options, limit).pictures
    ]


def _warn(name: str, scores: "Scores") -> None:
    if scores.unscaled:
        messages.warning(
            f"{name}: has another type than the reference but seems to be on its scale, "
            "so the values were compared as they are"
        )
    if scores.lost:
        messages.warning(f"{name}: {scores.lost} samples are missing, and were not scored")


def _as_row(name: str, scores: "Scores") -> str:
    ssim = "-" if math.isnan(scores.ssim) else f"{scores.ssim:.4f}"
    figures = f"{scores.psnr:.2f}", f"{scores.snr:.2f}", ssim, f"{scores.data_range:.5g}"
    return ROW.format(*figures, messages.plain(name))


def _as_json(name: str, scores: "Scores") -> str:
    from tvcli.batch import log

    figures = {key: getattr(scores, key) for key in ("psnr", "snr", "ssim", "data_range")}
    return json.dumps(log.plain({"path": name, **figures}), allow_nan=False)
