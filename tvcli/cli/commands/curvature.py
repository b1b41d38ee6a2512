"""tvcli curvature"""

from typing import TYPE_CHECKING, Any

import click

from tvcli.cli.papers import published_option, stop_option
from tvcli.cli.restoring import restoring_command

if TYPE_CHECKING:
    from tvcli.restore.method import Method


@restoring_command(
    "curvature",
    examples={
        "Denoise, with parameters chosen from the picture": "noisy.png -o clean.png",
        "Smooth a height field more firmly": "height.tif -o smooth.tif --strength 1.5",
        "Set the paper's parameters": "noisy.png -o clean.png --lambda 0.007 --gamma 8 --beta 1e-4",
    },
)
@click.option(
    "--lambda",
    "lambda_",
    type=float,
    metavar="L",
    help="Weight of the curvature, for a full scale of 1; more is smoother. Usually 0.001 to 0.1. "
    "Default: from the noise and the content.",
)
@click.option(
    "--gamma",
    type=float,
    metavar="G",
    help="How strictly the curvature is that of the picture: about 1 for texture, 100 for smooth "
    "surfaces. Default: from the content.",
)
@click.option(
    "--beta",
    type=float,
    metavar="B",
    help="Slopes under its square root count as flat, for a full scale of 1; less keeps fainter "
    "edges. Usually 1e-5 to 0.01. Default: from the noise and the content.",
)
@click.option(
    "--smoother",
    type=click.Choice(["ggs", "lgs"]),
    help="Gauss-Seidel with coefficients renewed for each sweep (global), or at each pixel (local, "
    "and far slower). Default: ggs.",
)
@click.option(
    "--levels",
    type=int,
    metavar="N",
    help="The most grids to use. Default: one, unless --gamma is 200 or more; 7 with --published.",
)
@click.option(
    "--pre",
    type=int,
    metavar="N",
    help="Sweeps before a cycle's coarse correction. Default: 4; 10 with --published.",
)
@click.option(
    "--post",
    type=int,
    metavar="N",
    help="Sweeps after it. Default: 4; 10 with --published.",
)
@published_option(
    "Add --averages for the printed discretisation. Parameters that you leave out are mild ones, "
    "for which the paper's multigrid converges."
)
@click.option(
    "--averages",
    is_flag=True,
    help="With --published: average the direction field along each face, as the paper's (2.8) "
    "does. This blurs edges. Default: each face uses only its own value.",
)
@click.option(
    "--zeta",
    type=int,
    metavar="N",
    help="With --published: the sweeps of ggs for each linearisation, or the renewals of lgs's "
    "right side at each pixel. Default: 1.",
)
@click.option(
    "--eta",
    type=int,
    metavar="N",
    help="With --published and lgs: the renewals of the coefficients for each of those. "
    "Default: 1.",
)
@stop_option(
    default="the residual over what was removed (0.01)",
    paper="the residual over the first residual (0.001), which --published always uses",
)
def command(**options: Any) -> "Method":
    """Denoise smooth shading without stairs (mean curvature).

    Penalises the curvature of the picture's level lines rather than its slope, so edges stay
    sharp and gradients stay gradients: the choice for skies, skin, depth maps and height fields.
    --weight asks for about the smoothing of that TV weight.

    The default is our repair of the method of Sun and Chen: their smoother with momentum, and
    usually no multigrid at all. --published runs their multigrid.
    """
    from tvcli.restore.methods.curvature import Curvature

    return Curvature(**options)
