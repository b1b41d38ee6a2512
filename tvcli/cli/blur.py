"""The options that describe a blur, shared by the commands that add one and remove one."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import click

from tvcli.cli.option_files import read_picture

if TYPE_CHECKING:
    from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

PSF_BYTES = 64
"""The memory for each sample of a PSF while its background is removed."""
PLANE_PIXELS, VOLUME_PIXELS = 1 << 24, 1 << 27
"""A larger PSF is refused from its header, unless --max-pixels allows it."""
PSF_FILE = click.Path(exists=True, dir_okay=False)
PSF_HELP = (
    "Any blur, as an image or NPY file of its point spread function, centred on the middle pixel. "
    "It need not be symmetric or sum to 1, and a flat background is removed."
)


class PsfFile(NamedTuple):
    parts: "list[NDArray[Any]]"
    """The PSF of each channel, in grey."""
    spacing: tuple[float, ...] | None
    """The size of a voxel in micrometres, if the file states it."""


def gaussian_options(function: Function) -> Function:
    """Add `--blur` and `--heat`."""
    function = click.option(
        "--heat",
        type=float,
        metavar="A",
        help="A Gaussian blur, as the heat kernel at time A. Its variance is 2A.",
    )(function)
    return click.option(
        "--blur",
        callback=parse_numbers,
        metavar="S",
        help="A Gaussian blur, by its standard deviation in pixels: one value, or one for each "
        "axis with commas between.",
    )(function)


def blur_options(function: Function) -> Function:
    """Add `--blur`, `--heat` and `--psf`, for a command that takes one plane as its PSF."""
    psf = click.option("--psf", type=PSF_FILE, callback=_read_pixels, help=PSF_HELP)
    return gaussian_options(psf(function))


def shape_options(function: Function) -> Function:
    """Add `--disc` and `--motion`."""
    function = click.option(
        "--motion",
        callback=parse_numbers,
        metavar="LENGTH,ANGLE",
        help="A straight movement, in pixels and in degrees anticlockwise from the right.",
    )(function)
    return click.option(
        "--disc",
        type=float,
        metavar="R",
        help="A lens out of focus, by the radius of its disc in pixels.",
    )(function)


def parse_numbers(_: click.Context, __: click.Parameter, text: str | None) -> Any:
    """The callback of an option that takes one number, or several with commas between."""
    if text is None:
        return None
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number, or numbers with commas") from None
    return values[0] if len(values) == 1 else values


def read_psfs(ctx: click.Context, _: click.Parameter, names: Sequence[str]) -> list[PsfFile]:
    """The callback of a `--psf` that may be repeated."""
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
