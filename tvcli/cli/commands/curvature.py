"""`tvcli curvature`."""

from tvcli.cli.restoring import RestoringCommand
from tvcli.options.curvature import CurvatureOptions

command = RestoringCommand(
    "curvature",
    CurvatureOptions,
    help="""Denoise smooth shading without stairs (mean curvature).

    Penalises the curvature of the picture's level lines rather than its slope, so edges stay
    sharp and gradients stay gradients: the choice for skies, skin, depth maps and height fields.
    --weight asks for about the smoothing of that TV weight.

    The default is our repair of the method of Sun and Chen: their smoother with momentum, and
    usually no multigrid at all. --published runs their multigrid; parameters that you leave out
    are then mild ones, for which it converges.

    --tol limits the residual over what was removed (0.01), or in the paper's test over the first
    residual (0.001).
    """,
    examples={
        "Denoise, with parameters chosen from the picture": "noisy.png -o clean.png",
        "Smooth a height field more firmly": "height.tif -o smooth.tif --strength 1.5",
        "Set the paper's parameters": "noisy.png -o clean.png --lambda 0.007 --gamma 8 --beta 1e-4",
    },
)
