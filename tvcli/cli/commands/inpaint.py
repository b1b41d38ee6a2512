"""`tvcli inpaint`."""

from typing import TYPE_CHECKING, Any

import click

from tvcli import formats
from tvcli.cli.option_files import read_picture
from tvcli.cli.restoring import restoring_command
from tvcli.options.inpaint import InpaintOptions

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from tvcli.restore.method import Method

MASK_BYTES = 4
"""The memory for each sample of a mask while it is read."""
LOSSY = ("webp", "avif", "heic", "jp2")
"""Beside JPEG, the formats that are usually saved with loss."""


def _read_mask(ctx: click.Context, _: click.Parameter, name: str | None) -> "NDArray[Any] | None":
    """One value for each pixel: the opacity of a partly clear layer, or its brightest colour."""
    if name is None or ctx.resilient_parsing:
        return None
    import numpy as np

    picture = read_picture(ctx, name, MASK_BYTES)
    pixels, alpha = picture.pixels[()], picture.layout.alpha
    if "S" in picture.axes:
        samples = np.moveaxis(pixels, picture.axes.index("S"), 0)
        is_layer = alpha is not None and not samples[alpha].all()
        pixels = np.asarray(samples[alpha] if is_layer else samples[:alpha].max(axis=0))
    if picture.layout.jpeg or formats.of_path(name) in LOSSY:
        # Compression leaves faint ripples around whatever was painted.
        return np.asarray(pixels > pixels.max() / 2)
    return pixels


@restoring_command(
    "inpaint",
    InpaintOptions,
    examples={
        "Fill what a mask marks": "scan.png -o mended.png --mask scratches.png",
        "Fill the gaps in an elevation model": "dem.tif -o filled.tif --nodata -9999",
        "Fill a camera's dead pixels in every file": "frames/ -o mended/ --mask dead.png",
    },
    without=("weight", "bayer"),
    mask={"type": click.Path(exists=True, dir_okay=False), "callback": _read_mask},
)
def command(**options: Any) -> "Method":
    """Fill scratches, dust, dead pixels and missing data.

    It fills the pixels that --mask marks, and those that are NaN or --nodata. All others stay
    exactly as they are, unless you give --denoise. Edges and texture continue across narrow holes,
    and wide holes are filled smoothly.

    It stops when a pass changes the holes by --tol times the picture's contrast, by default 0.01.
    """
    from tvcli.restore.methods.inpaint import Inpaint

    return Inpaint(**options)
