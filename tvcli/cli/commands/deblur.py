"""`tvcli deblur`."""

from tvcli.cli.option_files import SEVERAL_PSFS
from tvcli.cli.restoring import RestoringCommand
from tvcli.options.deblur import DeblurOptions

command = RestoringCommand(
    "deblur",
    DeblurOptions,
    help="""Remove a known blur from a photograph or a microscope's stack.

    Describe the blur with one of --blur, --heat, --disc, --motion, --psf and --optics; the rest is
    measured. Nothing is assumed beyond the frame, so the borders do not ring. If the result is
    rough or ringing, try a smaller blur or --strength 2. Repeat --psf to give each channel its own.
    For --volume it is a stack, such as a bead, and is centred for you.

    It stops when an iteration changes the picture by --tol times its contrast, by default 0.001.
    For photon counts that is 0.008 times its RMS, and the result keeps the total brightness and is
    not negative.
    """,
    examples={
        "Sharpen a photograph that is out of focus": "soft.jpg -o sharp.jpg --disc 3",
        "Undo a movement of 12 pixels at 30 degrees": "moved.png -o sharp.png --motion 12,30",
        "Deconvolve a stack by a bead": "cells.tif -o sharp.tif --volume --psf bead.tif",
        "Or by its metadata": "cells.ome.tif -o sharp.ome.tif --volume --optics auto",
    },
    without=("bayer",),
    psf=SEVERAL_PSFS,
    volume={"is_eager": True},
)
