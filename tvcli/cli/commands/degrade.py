"""`tvcli degrade`: add a known blur and noise."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from tvcli.cli import messages
from tvcli.cli.help import Command, Option
from tvcli.cli.inspecting import named
from tvcli.cli.option_files import ONE_PSF
from tvcli.cli.options import ANY_PATH, from_fields, shared
from tvcli.errors import UsageError
from tvcli.options.blur import CameraBlurOptions
from tvcli.options.run import OUTPUT, RunOptions
from tvcli.options.units import Amount

if TYPE_CHECKING:
    from tvcli.batch.job import Job
    from tvcli.evaluate.degradation import Degradation
    from tvcli.io import Document

NOISES = ("sigma", "poisson", "salt_pepper")
OUTPUT_HELP = "A file, or - for standard output."
LEAST_SIGMA = 0.25
"""Rounding to whole numbers undoes nearly all of a Gaussian noise that is weaker than this."""


@click.command(
    "degrade",
    cls=Command,
    shared=[
        *from_fields(CameraBlurOptions, {"psf": ONE_PSF}).values(),
        Option(["-o", "--output"], required=True, type=ANY_PATH, help=OUTPUT_HELP, group=OUTPUT),
        *shared("format", "dtype", "quality"),
        *shared("slices", "axes", "column", "max_pixels", "max_memory"),
    ],
    examples={
        "Add Gaussian noise": "clean.png -o noisy.png --sigma 25",
        "Blur, then add a little noise": "clean.png -o blurred.png --blur 1.5 --sigma 2",
        "Imitate a moving camera": "clean.png -o moved.png --motion 12,30 --sigma 2",
        "Imitate 100 photons at white": "clean.png -o dim.png --poisson 1% --seed 3",
    },
)
@click.argument("source", type=ANY_PATH, metavar="INPUT -o OUTPUT")
@click.option("--sigma", metavar="S", help="Gaussian noise, by its standard deviation: 25 or 10%.")
@click.option(
    "--poisson",
    metavar="G",
    help="Photon noise, by the value of one photon. The variance is G times the pixel's value.",
)
@click.option(
    "--salt-pepper", metavar="P", help="Turn this share of samples black or white: 0.05 or 5%."
)
@click.option("--seed", type=int, default=0, metavar="N", help="Choose the noise. Default: 0.")
def command(source: str, seed: int, **given: Any) -> None:
    """Add a known blur and seeded noise, to test a method on.

    The blur comes first, then Poisson noise, Gaussian noise, and salt and pepper. Amounts are in
    the file's own values, or a share of full scale with %. Whole numbers are rounded and clipped;
    --dtype float32 keeps the noise whole. Alpha, missing pixels and metadata pass through.
    """
    from tvcli import io
    from tvcli.batch.inputs.loading import load
    from tvcli.batch.outputs.writing import drafted
    from tvcli.batch.plan import can_be_several, plan_jobs
    from tvcli.batch.records.log import plain
    from tvcli.evaluate.degradation import Degradation
    from tvcli.restore.blur.psf import point_spread

    noises = {name: given.pop(name) for name in NOISES}
    blurs = vars(CameraBlurOptions(**{name: given.pop(name) for name in CameraBlurOptions.blurs}))
    if all(value is None for value in (noises | blurs).values()):
        raise UsageError(
            "say what to add, with --sigma, --poisson, --salt-pepper, --blur, --disc, --motion "
            "or --psf"
        )
    amounts = {name: Amount.parse(text, name) for name, text in noises.items() if text is not None}
    degradation = Degradation(psf=point_spread(**blurs), seed=seed, **amounts)
    options = RunOptions(no_log=True, **given)
    several = can_be_several([source]) and not options.slices
    if several or (plan := plan_jobs([source], options, offers_in_place=False)).several:
        raise UsageError(f"{source} is a folder or a pattern; degrade takes one file at a time")

    (job,) = plan.jobs
    with named(source):
        before = load(job.source, options)
        format = job.format or io.default_format(before)
        after, warnings = _degraded(before, degradation, job, format, options.dtype)
        derivation = f"tvcli degrade {json.dumps(plain(noises | blurs | {'seed': seed}))}"
        with drafted(after, job.output, format, options.quality, derivation) as draft:
            warnings += draft.warnings
    notices = degradation.psf.notices if degradation.psf else ()
    for warning in dict.fromkeys([*before.warnings, *notices, *warnings]):
        messages.warning(f"{source}: {warning}")


def _degraded(
    before: "Document", degradation: "Degradation", job: "Job", format: str, dtype: str | None
) -> "tuple[Document, list[str]]":
    """The new document, and what the user should hear about it."""
    import numpy as np

    from tvcli.batch.outputs.sample_types import clipping
    from tvcli.batch.outputs.writing import output_dtypes
    from tvcli.picture.disk import blank_array
    from tvcli.restore.planes.merge import Conversion, Merger, converted
    from tvcli.restore.planes.split import Grid

    conversion: Conversion = "asked" if dtype else "implied"
    pictures, mergers, warnings = [], [], []
    kinds = output_dtypes(before, job.output, format, dtype)
    for picture, kind in zip(before.pictures, kinds, strict=True):
        layout = converted(picture.layout, picture.pixels.dtype, kind, conversion)
        in_memory = isinstance(picture.pixels, np.ndarray)
        pixels = blank_array(picture.pixels.shape, kind, in_memory, job.scratch)
        pictures.append(replace(picture, pixels=pixels, layout=layout))
        mergers.append(Merger(Grid(picture.pixels, picture.layout), Grid(pixels, layout)))
    degradation.apply(mergers)
    if any(merger.clipped for merger in mergers):
        warnings.append(clipping(kind, conversion))
    sigma = degradation.sigma
    whole = all(each.pixels.dtype.kind != "f" for each in (*before.pictures, *pictures))
    if whole and not sigma.percent and 0 < sigma.value < LEAST_SIGMA:
        warnings.append(
            f"a sigma of {sigma.value:g} is lost in rounding; "
            f"for a share of full scale, write {100 * sigma.value:g}%"
        )
    return replace(before, pictures=tuple(pictures)), warnings
