"""`tvcli denoise`."""

from typing import TYPE_CHECKING, Any

import click

from tvcli.cli.restoring import restoring_command

if TYPE_CHECKING:
    from tvcli.restore.method import Method


@restoring_command(
    "denoise",
    examples={
        "Make the best picture": "photo.jpg -o clean.jpg --best",
        "Denoise quickly": "noisy.png -o clean.png",
        "Remove salt-and-pepper noise or hot pixels": "noisy.png -o clean.png --model l1",
        "Denoise a Z stack in three dimensions": "stack.tif -o clean.tif --volume",
    },
)
@click.option(
    "--best",
    is_flag=True,
    help="Go on to filter groups of similar patches. This keeps the texture that TV flattens, "
    "and takes several times as long.",
)
@click.option(
    "--photons",
    is_flag=True,
    help="Treat the values as photon counts, whose noise grows with brightness, as in dim "
    "fluorescence. A --weight is then in standard deviations of the noise.",
)
@click.option("--gain", type=float, metavar="G", help="Values for each photon. Default: measured.")
@click.option("--offset", type=float, metavar="B", help="The value of black. Default: measured.")
@click.option(
    "--model",
    type=click.Choice(["tv", "tgv", "l1"]),
    help="tv keeps edges and flattens the rest. tgv also keeps smooth shading. l1 removes "
    "impulses; its weight is a length in pixels, from 0.3 (lone pixels) to about 1, and it "
    "solves R, G and B separately. Default: tv.",
)
@click.option(
    "--anisotropic",
    is_flag=True,
    help="Count the differences along each axis apart. This keeps the corners of upright shapes, "
    "as in text and bar codes.",
)
@click.option(
    "--volume",
    is_flag=True,
    help="Smooth a stack along Z too, not slice by slice. With --best, patches are also sought in "
    "neighbouring slices or frames, which serves time-lapses too.",
)
@click.option(
    "--spacing",
    metavar="Z,Y,X",
    help="The size of a voxel for --volume, in any one unit. Default: the file's, or else cubes.",
)
def command(**options: Any) -> "Method":
    """Remove noise by the fastest method. Start here.

    It measures the noise, chooses the weight, and finds the total variation (TV) minimiser by a
    primal-dual iteration, which stops when the duality gap proves the result close. If the
    result is too smooth or too rough, try --strength 0.7 or 1.5.
    """
    from tvcli.restore.methods.denoise import Denoise

    return Denoise(**options)
