"""`tvcli inpaint`."""

from tvcli.cli.option_files import MASK
from tvcli.cli.restoring import RestoringCommand
from tvcli.options.inpaint import InpaintOptions

command = RestoringCommand(
    "inpaint",
    InpaintOptions,
    help="""Fill scratches, dust, dead pixels and missing data.

    It fills the pixels that --mask marks, and those that are NaN or --nodata. All others stay
    exactly as they are, unless you give --denoise. Edges and texture continue across narrow holes,
    and wide holes are filled smoothly.

    It stops when a pass changes the holes by --tol times the picture's contrast, by default 0.01.
    """,
    examples={
        "Fill what a mask marks": "scan.png -o mended.png --mask scratches.png",
        "Fill the gaps in an elevation model": "dem.tif -o filled.tif --nodata -9999",
        "Fill a camera's dead pixels in every file": "frames/ -o mended/ --mask dead.png",
    },
    without=("weight", "bayer"),
    mask=MASK,
)
