"""`tvcli compare`: score images against a reference."""

import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from tvcli.cli import messages
from tvcli.cli.help import Command
from tvcli.cli.inspecting import Failures, figure_destination, named
from tvcli.cli.options import ANY_PATH, shared
from tvcli.errors import OptionError, UsageError
from tvcli.options import checks
from tvcli.options.run import RunOptions

if TYPE_CHECKING:
    from tvcli.evaluate.metrics import Scores
    from tvcli.figures.contact_sheet import ContactSheet
    from tvcli.io import Picture

ROW = "{:>7}  {:>7}  {:>7}  {:>7}  {}"


@click.command(
    "compare",
    cls=Command,
    shared=shared("slices", "axes", "column", "max_pixels", "max_memory"),
    examples={
        "See how much a denoiser gained": "clean.png noisy.png result.png",
        "Score a folder of results for a script": "clean.png results/ --json",
        "See two methods side by side": "clean.png a.png b.png --sheet sheet.png",
        "Score 12-bit data in 16-bit files": "clean.tif result.tif --data-range 4095",
    },
)
@click.argument("reference", type=ANY_PATH)
@click.argument("images", nargs=-1, required=True, type=ANY_PATH, metavar="IMAGE...")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each image.")
@click.option(
    "--data-range",
    type=float,
    metavar="R",
    help="The peak of PSNR and the scale of SSIM, in the reference's values. Default: the range "
    "of an 8-bit or 16-bit type; otherwise 1, or the reference's own range if it leaves 0 to 1.",
)
@click.option(
    "--sheet",
    type=ANY_PATH,
    help="Draw the reference and the images side by side, labelled and with an enlarged detail, "
    "in this PNG, JPEG or WebP file.",
)
def command(
    reference: str,
    images: Sequence[str],
    as_json: bool,
    data_range: float | None,
    sheet: str | None,
    **given: Any,
) -> int:
    """Score images against a clean reference, by PSNR, SNR and SSIM.

    Higher is better for all three, and PSNR and SSIM are as scikit-image computes them. Alpha and
    missing pixels are left out. IMAGE is a file, a folder, a quoted glob, or - for standard input.
    """
    from tvcli.batch.inputs.finding import Finder, describe_passed_over
    from tvcli.batch.inputs.loading import load
    from tvcli.batch.inputs.patterns import is_folder
    from tvcli.figures import preview

    checks.number("data_range", data_range)
    if reference == "-" and "-" in images:
        raise UsageError("standard input can be the reference or an image, but not both")
    options = RunOptions(**given)
    finder = Finder(options)
    if is_folder(reference) and not options.slices:
        raise UsageError(f"{reference} is a folder; the reference is one clean image")
    clean, *others = finder.find([reference])
    if others:
        raise UsageError(f"{reference} names several images; the reference is one clean image")
    found = finder.find(images)
    if sheet is not None:
        format = preview.check(sheet, "sheet")
        paths = (path for each in (clean, *found) for path in each.paths)
        target = figure_destination(sheet, paths, only_own="figure")
    with named(reference):
        truth = load(clean, options).pictures
    contact_sheet = None if sheet is None else _contact_sheet(truth[0], reference)

    failures, has_heading = Failures(), as_json
    for image in found:
        with failures.passing_over(image.name):
            pictures = load(image, options).pictures
            scores = _score(truth, pictures, data_range)
            _warn(image.name, scores)
            if not has_heading:
                click.echo(ROW.format("PSNR dB", "SNR dB", "SSIM", "range", "image"))
                has_heading = True
            click.echo((_as_json if as_json else _as_row)(image.name, scores))
            if contact_sheet:
                note = f"{scores.psnr:.2f} dB, SSIM {scores.ssim:.3f}"
                contact_sheet.add(pictures[0], image.name, note, same_scale=scores.unscaled)
    if finder.passed_over:
        messages.warning(describe_passed_over(finder.passed_over))
    if contact_sheet:
        with target.open() as stream:
            stream.write(preview.encode(contact_sheet.image(), format))
    return failures.exit_status


def _score(
    truth: "Sequence[Picture]", pictures: "Sequence[Picture]", data_range: float | None
) -> "Scores":
    """Score by physical values, where the two files scale their samples differently."""
    from tvcli.evaluate.metrics import score
    from tvcli.io import on_one_scale
    from tvcli.restore.planes.split import Grid

    if len(truth) == len(pictures):
        truth, pictures = zip(*map(on_one_scale, truth, pictures), strict=True)
    ours, theirs = ([Grid(each.pixels, each.layout) for each in side] for side in (truth, pictures))
    return score(ours, theirs, data_range)


def _contact_sheet(reference: "Picture", name: str) -> "ContactSheet":
    from tvcli.figures.contact_sheet import ContactSheet

    if min(reference.size("Y"), reference.size("X")) == 1:
        raise OptionError("sheet", "shows images; for a signal, use --preview when restoring it")
    return ContactSheet(reference, name)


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
    from tvcli.batch.records import log

    figures = {key: getattr(scores, key) for key in ("psnr", "snr", "ssim", "data_range")}
    return json.dumps(log.plain({"path": name, **figures}), allow_nan=False)
