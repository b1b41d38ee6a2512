"""`tvcli roe`."""

from typing import TYPE_CHECKING, Any

import click

from tvcli.cli.blur import blur_options
from tvcli.cli.papers import published_option
from tvcli.cli.restoring import restoring_command

if TYPE_CHECKING:
    from tvcli.restore.method import Method


@restoring_command(
    "roe",
    examples={
        "Denoise, with few stairs on ramps": "noisy.png -o clean.png",
        "Remove a Gaussian blur of 1.5 pixels": "blurred.png -o sharp.png --blur 1.5",
        "Remove a measured blur": "blurred.png -o sharp.png --psf psf.npy",
    },
)
@blur_options
@click.option(
    "--heat-steps",
    type=int,
    metavar="N",
    help="Make the blur of --heat as the paper does, by N explicit steps of the heat equation. "
    "The paper takes 8A steps for an image, and 4A for a signal. Default: a sampled Gaussian.",
)
@click.option(
    "--order",
    type=click.IntRange(1, 3),
    metavar="1|2|3",
    help="The upwind differences: one-sided, MUSCL or PHM. With --cfl or --published, the "
    "Runge-Kutta method has the same order. "
    "Default: 3, the sharpest.",
)
@click.option(
    "--lambda",
    "lambda_",
    type=float,
    metavar="L",
    help="How closely to fit the input: 1/weight. Default: chosen from the noise and the blur.",
)
@click.option(
    "--match-noise",
    is_flag=True,
    help="Adapt lambda until what is removed is as strong as the noise. For denoising only.",
)
@click.option(
    "--beta",
    type=float,
    metavar="B",
    help="Added to the squared gradient, in the file's values squared. More gives softer slopes. "
    "Default: chosen from the noise and the contrast.",
)
@click.option(
    "--cfl",
    type=float,
    metavar="DT",
    help="The time step; unless --published, pixels that need a shorter one take it. "
    "Default: the longest that is stable.",
)
@click.option("--steps", type=int, metavar="N", help="Take exactly this many steps.")
@published_option("It takes one time step for all pixels, and is best given --steps.")
def command(**options: Any) -> "Method":
    """Remove blur and noise by level set motion.

    The image's level curves move by their curvature, which removes noise, and towards the input,
    which keeps edges and undoes a blur that you describe with --blur, --heat or --psf. Ramps stay
    smooth where TV would make stairs. To remove a blur, `tvcli deblur` is sharper and faster.

    The default is our repair of the scheme of Marquina and Osher: each pixel takes its own Euler
    time step, and flat regions are regularised. --published runs theirs.

    It stops when a step changes the image by --tol times as much as the first step did: by
    default 0.015, or 0.001 with a blur, and less on plain pictures and under heavy smoothing. A
    --tol of 1e-4 or less must hold at every pixel, which with a blur can take thousands of steps.
    """
    from tvcli.restore.methods.roe import Roe

    return Roe(**options)
