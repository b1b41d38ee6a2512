"""Click's settings for the options that name a picture: --reference, --mask and --psf."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from tvcli import formats
from tvcli.errors import TvcliError, explain
from tvcli.options.run import RunOptions

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from tvcli.io import Picture

Array: TypeAlias = "NDArray[Any]"

# The memory for each sample of such a picture, with the copies that are made of it.
REFERENCE_BYTES = 16
MASK_BYTES = 4
PSF_BYTES = 64
PLANE_PIXELS, VOLUME_PIXELS = 1 << 24, 1 << 27
"""A larger PSF is refused from its header, unless --max-pixels allows it."""
LOSSY = ("webp", "avif", "heic", "jp2")
"""Beside JPEG, the formats that are usually saved with loss."""


def _read(ctx: click.Context, name: str, bytes_per_sample: int, **reading: Any) -> "Picture":
    """The first picture of a file. Its headers are held to the limits before it is decoded.

    The file is noted in the option `also_read`, so that no output replaces it.
    """
    from tvcli.batch.inputs.loading import load
    from tvcli.batch.inputs.sources import Source

    # These options are eager, so Click has parsed them wherever they stand on the line.
    limits = {key: ctx.params[key] for key in ("max_pixels", "max_memory") if ctx.params.get(key)}
    options = RunOptions(**reading | limits)
    ctx.params["also_read"] = (*ctx.params.get("also_read", ()), os.path.abspath(name))  # noqa: PTH100
    try:
        picture = load(Source.named(name), options, bytes_per_sample).pictures[0]
        return picture.with_pixels(picture.pixels[()])
    except TvcliError as failure:
        raise click.BadParameter(f"{name}: {explain(failure)}") from failure


def _read_reference(ctx: click.Context, _: click.Parameter, name: str | None) -> "Array | None":
    if name is None or ctx.resilient_parsing:
        return None
    like_input = {key: ctx.params.get(key) for key in ("axes", "column")}
    return _read(ctx, name, REFERENCE_BYTES, **like_input).pixels[()]


def _read_mask(ctx: click.Context, _: click.Parameter, name: str | None) -> "Array | None":
    """One value for each pixel: the opacity of a partly clear layer, or its brightest colour."""
    if name is None or ctx.resilient_parsing:
        return None
    import numpy as np

    picture = _read(ctx, name, MASK_BYTES)
    pixels, alpha = picture.pixels[()], picture.layout.alpha
    if "S" in picture.axes:
        samples = np.moveaxis(pixels, picture.axes.index("S"), 0)
        is_layer = alpha is not None and not samples[alpha].all()
        pixels = np.asarray(samples[alpha] if is_layer else samples[:alpha].max(axis=0))
    if picture.layout.jpeg or formats.of_path(name) in LOSSY:
        # Compression leaves faint ripples around whatever was painted.
        return np.asarray(pixels > pixels.max() / 2)
    return pixels


def _read_psfs(ctx: click.Context, name: str) -> list[tuple[Array, tuple[float, ...] | None]]:
    """The PSF of each channel in grey, with its voxel's size in micrometres if that is stated."""
    import numpy as np

    # --volume is eager too.
    most = VOLUME_PIXELS if ctx.params.get("volume") is True else PLANE_PIXELS
    picture = _read(ctx, name, PSF_BYTES, max_pixels=most)
    pixels, axes, layout = picture.pixels[()], picture.axes, picture.layout
    if "S" in axes:
        samples = np.moveaxis(pixels, axes.index("S"), 0)
        # Grey and colour may each be followed by alpha, which is no part of the blur.
        pixels, axes = samples[: 3 if len(samples) > 2 else 1].mean(axis=0), axes.replace("S", "")
    parts = list(np.moveaxis(pixels, axes.index("C"), 0)) if "C" in axes else [pixels]
    unit = layout.unit
    spacing = tuple(unit * side for side in layout.spacing) if layout.spacing and unit else None
    return [(part, spacing) for part in parts]


def _read_one_psf(ctx: click.Context, _: click.Parameter, name: str | None) -> "Array | None":
    if name is None or ctx.resilient_parsing:
        return None
    psfs = [psf for psf, _ in _read_psfs(ctx, name)]
    if len(psfs) > 1:
        raise click.BadParameter(f"{name} has several channels; give a single grey plane")
    return psfs[0]


def _read_several_psfs(
    ctx: click.Context, _: click.Parameter, names: Sequence[str]
) -> "Array | list[Array] | None":
    """One PSF, or one for each channel. The sizes of their voxels go to `psf_spacing`."""
    if not names or ctx.resilient_parsing:
        return None
    psfs, spacings = zip(*(each for name in names for each in _read_psfs(ctx, name)), strict=True)
    if any(spacings):
        ctx.params["psf_spacing"] = list(spacings)
    return psfs[0] if len(psfs) == 1 else [psf.squeeze() for psf in psfs]


_FILE = click.Path(exists=True, dir_okay=False)
REFERENCE = {"type": click.Path(readable=False), "callback": _read_reference}
MASK = {"type": _FILE, "callback": _read_mask}
ONE_PSF = {"type": _FILE, "callback": _read_one_psf}
SEVERAL_PSFS = {"type": _FILE, "callback": _read_several_psfs, "multiple": True}
