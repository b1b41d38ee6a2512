"""`tvcli degrade`: add a known blur and noise."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from tvcli.cli import messages
from tvcli.cli.blur import ONE_PSF
from tvcli.cli.help import Command, Option
from tvcli.cli.inspecting import named, reading, shared, with_options
from tvcli.cli.option_files import ALSO_READ
from tvcli.cli.options import from_fields
from tvcli.errors import UsageError
from tvcli.options.blur import CameraBlurOptions
from tvcli.options.units import Amount

if TYPE_CHECKING:
    from tvcli.batch.job import Job
    from tvcli.evaluate.degradation import Degradation
    from tvcli.io import Document

NOISES = ("sigma", "poisson", "salt_pepper")
BLURS = CameraBlurOptions.blurs
LEAST_SIGMA = 0.25
"""Rounding to whole numbers undoes nearly all of a Gaussian noise that is weaker than this."""


@click.command(
    "degrade",
    cls=Command,
    examples={
        "Add Gaussian noise": "clean.png -o noisy.png --sigma 25",
        "Blur, then add a little noise": "clean.png -o blurred.png --blur 1.5 --sigma 2",
        "Imitate a moving camera": "clean.png -o moved.png --motion 12,30 --sigma 2",
        "Imitate 100 photons at white": "clean.png -o dim.png --poisson 1% --seed 3",
    },
)
@click.argument("source", type=click.Path(readable=False), metavar="INPUT -o OUTPUT")
@click.option("--sigma", metavar="S", help="Gaussian noise, by its standard deviation: 25 or 10%.")
@click.option(
    "--poisson",
    metavar="G",
    help="Photon noise, by the value of one photon. The variance is G times the pixel's value.",
)
@click.option(
    "--salt-pepper", metavar="P", help="Turn this share of samples black or white: 0.05 or 5%."
)
@with_options([*from_fields(CameraBlurOptions, {"psf": ONE_PSF}).values()])
@click.option("--seed", type=int, default=0, metavar="N", help="Choose the noise. Default: 0.")
@click.option(
    "-o",
    "--output",
    cls=Option,
    group="Output",
    required=True,
    type=click.Path(readable=False),
    help="A file, or - for standard output.",
)
@shared("format", "dtype", "quality", "slices", "axes", "column", "max_pixels", "max_memory")
@click.pass_context
def command(ctx: click.Context, /, source: str, output: str, **given: Any) -> None:
    """Add a known blur and seeded noise, to test a method on.

    The blur comes first, then Poisson noise, Gaussian noise, and salt and pepper. Amounts are in
    the file's own values, or a share of full scale with %. Whole numbers are rounded and clipped;
    --dtype float32 keeps the noise whole. Alpha, missing pixels and metadata pass through.
    """
    from tvcli import io
    from tvcli.batch.inputs.loading import load
    from tvcli.batch.outputs.writing import drafted
    from tvcli.batch.records.log import plain

    given |= vars(CameraBlurOptions(**{name: given[name] for name in BLURS}))
    degradation = _degradation(given)
    job = _job(source, output, given, ctx.meta.get(ALSO_READ, ()))
    with named(source):
        options = reading(given["axes"], given["column"], given["max_pixels"])
        before = load(job.source, options, given["max_memory"])
        format = job.format or io.default_format(before)
        after, warnings = _degraded(before, degradation, job, format, given["dtype"])
        amounts = {name: plain(given[name]) for name in (*NOISES, *BLURS, "seed")}
        derivation = f"tvcli degrade {json.dumps(amounts)}"
        with drafted(after, job.output, format, given["quality"], derivation) as draft:
            warnings += draft.warnings
    notices = degradation.psf.notices if degradation.psf else ()
    for warning in dict.fromkeys([*before.warnings, *notices, *warnings]):
        messages.warning(f"{source}: {warning}")


def _degradation(given: dict[str, Any]) -> "Degradation":
    from tvcli.evaluate.degradation import Degradation
    from tvcli.restore.blur.psf import point_spread

    if all(given[name] is None for name in (*NOISES, *BLURS)):
        raise UsageError(
            "say what to add, with --sigma, --poisson, --salt-pepper, --blur, --disc, --motion "
            "or --psf"
        )
    noises = {name: Amount.parse(given[name], name) for name in NOISES if given[name] is not None}
    psf = point_spread(*(given[name] for name in BLURS))
    return Degradation(psf=psf, seed=given["seed"], **noises)


def _job(source: str, output: str, given: dict[str, Any], also_read: list[str]) -> "Job":
    from tvcli.batch.plan import Request, plan_jobs

    request = Request(
        [source], output, no_log=True, format=given["format"], slices=given["slices"],
        also_read=also_read, offers_in_place=False,
    )  # fmt: skip
    if (given["slices"] or not request.several) and not (plan := plan_jobs(request)).several:
        return plan.jobs[0]
    raise UsageError(f"{source} is a folder or a pattern; degrade takes one file at a time")


def _degraded(
    before: "Document", degradation: "Degradation", job: "Job", format: str, dtype: str | None
) -> "tuple[Document, list[str]]":
    """The new document, and what the user should hear about it."""
    import numpy as np

    from tvcli.batch.outputs.writing import output_dtypes, scratch_folder
    from tvcli.picture.disk import blank_array
    from tvcli.restore.planes.merge import Conversion, Merger, clipping, converted
    from tvcli.restore.planes.split import Grid

    conversion: Conversion = "asked" if dtype else "implied"
    pictures = []
    kinds = output_dtypes(before, job.output, format, dtype)
    for picture, kind in zip(before.pictures, kinds, strict=True):
        layout = converted(picture.layout, picture.pixels.dtype, kind, conversion)
        in_memory = isinstance(picture.pixels, np.ndarray)
        pixels = blank_array(picture.pixels.shape, kind, in_memory, scratch_folder(job.output))
        pictures.append(replace(picture, pixels=pixels, layout=layout))
    sources, targets = (
        [Grid(p.pixels, p.layout) for p in ps] for ps in (before.pictures, pictures)
    )

    warnings = []
    mergers = [Merger(*pair) for pair in zip(sources, targets, strict=True)]
    degradation.apply(mergers)
    if any(merger.clipped for merger in mergers):
        warnings.append(clipping(kind, conversion))
    sigma = degradation.sigma
    whole = all(grid.pixels.dtype.kind != "f" for grid in (*sources, *targets))
    if whole and not sigma.percent and 0 < sigma.value < LEAST_SIGMA:
        warnings.append(
            f"a sigma of {sigma.value:g} is lost in rounding; "
            f"for a share of full scale, write {100 * sigma.value:g}%"
        )
    return replace(before, pictures=tuple(pictures)), warnings
