"""`tvcli deblur`."""

from typing import TYPE_CHECKING, Any

import click

from tvcli.cli import blur
from tvcli.cli.help import Option
from tvcli.cli.restoring import restoring_command

if TYPE_CHECKING:
    from tvcli.restore.method import Method

MICROSCOPE: dict[str, Any] = {"cls": Option, "group": "Microscope (default: the file's metadata)"}


@restoring_command(
    "deblur",
    examples={
        "Sharpen a photograph that is out of focus": "soft.jpg -o sharp.jpg --disc 3",
        "Undo a movement of 12 pixels at 30 degrees": "moved.png -o sharp.png --motion 12,30",
        "Deconvolve a stack by a bead": "cells.tif -o sharp.tif --volume --photons --psf bead.tif",
        "Or by its metadata": "cells.ome.tif -o sharp.ome.tif --volume --photons --optics auto",
    },
    without=("bayer",),
)
@blur.gaussian_options
@blur.shape_options
@click.option(
    "--psf",
    type=blur.PSF_FILE,
    multiple=True,
    callback=blur.read_psfs,
    help=f"{blur.PSF_HELP} For --volume it is a stack, such as a bead, and is centred for you. "
    "Repeat it to give each channel its own.",
)
@click.option(
    "--optics",
    type=click.Choice(["widefield", "confocal", "auto"]),
    metavar="KIND",
    help="Compute the PSF of a widefield or confocal microscope. With auto, the file says which.",
)
@click.option(
    "--volume", is_flag=True, is_eager=True, help="Deconvolve a stack in 3-D, not slice by slice."
)
@click.option(
    "--photons",
    is_flag=True,
    help="Model photon noise, as in fluorescence. The result is not negative, and keeps the "
    "total brightness.",
)
@click.option("--gain", type=float, metavar="G", help="Values for each photon. Default: measured.")
@click.option("--offset", type=float, metavar="B", help="The value of black. Default: measured.")
@click.option("--na", type=float, metavar="NA", help="The numerical aperture.", **MICROSCOPE)
@click.option(
    "--wavelength",
    callback=blur.parse_numbers,
    metavar="NM",
    help="Of the emitted light, in nanometres: one, or one for each channel with commas between.",
    **MICROSCOPE,
)
@click.option(
    "--refractive-index",
    type=float,
    metavar="N",
    help="Of the immersion medium: 1 for air, 1.33 for water, 1.515 for oil.",
    **MICROSCOPE,
)
@click.option(
    "--spacing",
    metavar="Z,Y,X",
    help="The size of a voxel, or one number for a pixel. For --optics it is in micrometres.",
    **MICROSCOPE,
)
def command(psf: list[blur.PsfFile], **options: Any) -> "Method":
    """Remove a known blur from a photograph or a microscope's stack.

    Describe the blur with one of --blur, --heat, --disc, --motion, --psf and --optics; the rest is
    measured. Nothing is assumed beyond the frame, so the borders do not ring. If the result is
    rough or ringing, try a smaller blur or --strength 2.

    It stops when an iteration changes the picture by --tol times its contrast, by default 0.001.
    With --photons that is 0.002 times its RMS.
    """
    from tvcli.restore.methods.deblur import Deblur

    each = [(part, file.spacing) for file in psf for part in file.parts]
    if len(each) > 1:
        options["psf"] = [part.squeeze() for part, _ in each]
    elif each:
        options["psf"] = each[0][0]
    if any(spacings := [spacing for _, spacing in each]):
        options["psf_spacing"] = spacings
    return Deblur(**options)
