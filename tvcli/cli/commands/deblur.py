"""`tvcli deblur`."""

from typing import TYPE_CHECKING, Any

from tvcli.cli import blur
from tvcli.cli.restoring import restoring_command
from tvcli.options.deblur import DeblurOptions

if TYPE_CHECKING:
    from tvcli.restore.method import Method


@restoring_command(
    "deblur",
    DeblurOptions,
    examples={
        "Sharpen a photograph that is out of focus": "soft.jpg -o sharp.jpg --disc 3",
        "Undo a movement of 12 pixels at 30 degrees": "moved.png -o sharp.png --motion 12,30",
        "Deconvolve a stack by a bead": "cells.tif -o sharp.tif --volume --psf bead.tif",
        "Or by its metadata": "cells.ome.tif -o sharp.ome.tif --volume --optics auto",
    },
    without=("bayer",),
    psf=blur.SEVERAL_PSFS,
    volume={"is_eager": True},
)
def command(psf: list[blur.PsfFile], **options: Any) -> "Method":
    """Remove a known blur from a photograph or a microscope's stack.

    Describe the blur with one of --blur, --heat, --disc, --motion, --psf and --optics; the rest is
    measured. Nothing is assumed beyond the frame, so the borders do not ring. If the result is
    rough or ringing, try a smaller blur or --strength 2. Repeat --psf to give each channel its own.
    For --volume it is a stack, such as a bead, and is centred for you.

    It stops when an iteration changes the picture by --tol times its contrast, by default 0.001.
    For photon counts that is 0.008 times its RMS, and the result keeps the total brightness and is
    not negative.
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
