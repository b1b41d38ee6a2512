"""`tvcli denoise`."""

from typing import TYPE_CHECKING, Any

from tvcli.cli.restoring import restoring_command
from tvcli.options.denoise import DenoiseOptions

if TYPE_CHECKING:
    from tvcli.restore.method import Method


@restoring_command(
    "denoise",
    DenoiseOptions,
    examples={
        "Make the best picture": "photo.jpg -o clean.jpg --best",
        "Denoise quickly": "noisy.png -o clean.png",
        "Remove salt-and-pepper noise or hot pixels": "noisy.png -o clean.png --model l1",
        "Denoise a Z stack in three dimensions": "stack.tif -o clean.tif --volume",
    },
)
def command(**options: Any) -> "Method":
    """Remove noise by the fastest method. Start here.

    It measures the noise, chooses the weight, and finds the total variation (TV) minimiser by a
    primal-dual iteration, which stops when the duality gap proves the result close. If the
    result is too smooth or too rough, try --strength 0.7 or 1.5. With --photons, a --weight is
    in standard deviations of the noise.
    """
    from tvcli.restore.methods.denoise import Denoise

    return Denoise(**options)
