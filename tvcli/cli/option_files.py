"""Read the pictures that options such as --psf, --mask and --reference name."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from tvcli.errors import TvcliError, explain

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from tvcli.io import Picture

ALSO_READ = "tvcli.also_read"
"""The key in `Context.meta` of the files that options have read, which no output may replace."""


def read_picture(
    ctx: click.Context,
    name: str | os.PathLike[str],
    bytes_per_sample: int = 16,
    *,
    like_input: bool = False,
    max_pixels: int | None = None,
) -> "Picture":
    """The first picture of a file, in memory. Call this from the option's callback.

    The file's headers are checked against --max-pixels and --max-memory before it is decoded.
    `bytes_per_sample` is the memory that the pixels and the caller's copies of them will take.
    With `like_input`, --axes and --column apply to the file too. `max_pixels` replaces the
    default of --max-pixels.
    """
    import numpy as np

    from tvcli.batch.inputs.loading import load
    from tvcli.io import MAX_PIXELS, ReadOptions

    # These options are eager, so Click has parsed them wherever they stand on the line.
    given = ctx.params
    options = ReadOptions(max_pixels=given.get("max_pixels") or max_pixels or MAX_PIXELS)
    if like_input:
        options = replace(options, axes=given.get("axes"), column=given.get("column"))
    ctx.meta.setdefault(ALSO_READ, []).append(os.fspath(name))
    try:
        picture = load(name, options, given.get("max_memory"), bytes_per_sample).pictures[0]
        return picture.with_pixels(np.asarray(picture.pixels[()]))
    except TvcliError as failure:
        raise click.BadParameter(f"{name}: {explain(failure)}") from failure


def read_reference(
    ctx: click.Context, _: click.Parameter, name: str | None
) -> "NDArray[Any] | None":
    """The callback of --reference."""
    if name is None or ctx.resilient_parsing:
        return None
    return read_picture(ctx, name, like_input=True).pixels[()]
