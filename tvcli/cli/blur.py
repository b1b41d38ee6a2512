"""Read the files that --psf names."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from tvcli.cli.option_files import read_picture

if TYPE_CHECKING:
    from numpy.typing import NDArray

PSF_BYTES = 64
"""The memory for each sample of a PSF while its background is removed."""
PLANE_PIXELS, VOLUME_PIXELS = 1 << 24, 1 << 27
"""A larger PSF is refused from its header, unless --max-pixels allows it."""


class PsfFile(NamedTuple):
    parts: "list[NDArray[Any]]"
    """The PSF of each channel, in grey."""
    spacing: tuple[float, ...] | None
    """The size of a voxel in micrometres, if the file states it."""


def _read_each(ctx: click.Context, _: click.Parameter, names: Sequence[str]) -> list[PsfFile]:
    return [] if ctx.resilient_parsing else [_read(ctx, name) for name in names]


def _read_pixels(ctx: click.Context, _: click.Parameter, name: str | None) -> "NDArray[Any] | None":
    if name is None or ctx.resilient_parsing:
        return None
    first, *others = _read(ctx, name).parts
    if others:
        raise click.BadParameter(f"{name} has several channels; give a single grey plane")
    return first


def _read(ctx: click.Context, name: str) -> PsfFile:
    import numpy as np

    # --volume is eager, so Click has parsed it wherever it stands on the line.
    most = VOLUME_PIXELS if ctx.params.get("volume") is True else PLANE_PIXELS
    picture = read_picture(ctx, name, PSF_BYTES, max_pixels=most)
    pixels, axes, layout = picture.pixels[()], picture.axes, picture.layout
    if "S" in axes:
        samples = np.moveaxis(pixels, axes.index("S"), 0)
        # Grey and colour may each be followed by alpha, which is no part of the blur.
        pixels, axes = samples[: 3 if len(samples) > 2 else 1].mean(axis=0), axes.replace("S", "")
    parts = list(np.moveaxis(pixels, axes.index("C"), 0)) if "C" in axes else [pixels]
    unit = layout.unit
    spacing = tuple(unit * side for side in layout.spacing) if layout.spacing and unit else None
    return PsfFile(parts, spacing)


ONE_PSF = {"type": click.Path(exists=True, dir_okay=False), "callback": _read_pixels}
"""Click's settings for a --psf that is one grey plane."""
SEVERAL_PSFS = ONE_PSF | {"multiple": True, "callback": _read_each}
"""The same for a --psf that may be repeated. Its value is a list of `PsfFile`."""
