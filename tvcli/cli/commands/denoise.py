"""`tvcli denoise`."""

from tvcli.cli.restoring import RestoringCommand
from tvcli.options.denoise import DenoiseOptions

command = RestoringCommand(
    "denoise",
    DenoiseOptions,
    help="""Remove noise by the fastest method. Start here.

    It measures the noise, chooses the weight, and finds the total variation (TV) minimiser by a
    primal-dual iteration, which stops when the duality gap proves the result close. If the
    result is too smooth or too rough, try --strength 0.7 or 1.5. With --photons, a --weight is
    in standard deviations of the noise.
    """,
    examples={
        "Make the best picture": "photo.jpg -o clean.jpg --best",
        "Denoise quickly": "noisy.png -o clean.png",
        "Remove salt-and-pepper noise or hot pixels": "noisy.png -o clean.png --model l1",
        "Denoise a Z stack in three dimensions": "stack.tif -o clean.tif --volume",
    },
)
