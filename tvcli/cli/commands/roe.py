"""`tvcli roe`."""

from tvcli.cli.option_files import ONE_PSF
from tvcli.cli.restoring import RestoringCommand
from tvcli.options.roe import RoeOptions

command = RestoringCommand(
    "roe",
    RoeOptions,
    help="""Remove blur and noise by level set motion.

    The image's level curves move by their curvature, which removes noise, and towards the input,
    which keeps edges and undoes a blur that you describe with --blur, --heat or --psf. Ramps stay
    smooth where TV would make stairs. To remove a blur, `tvcli deblur` is sharper and faster.

    The default is our repair of the scheme of Marquina and Osher: each pixel takes its own Euler
    time step, and flat regions are regularised. --published runs theirs.

    It stops when a step changes the image by --tol times as much as the first step did: by
    default 0.015, or 0.001 with a blur, and less on plain pictures and under heavy smoothing. The
    paper has no such test, and stops after 50 steps.
    """,
    examples={
        "Denoise, with few stairs on ramps": "noisy.png -o clean.png",
        "Remove a Gaussian blur of 1.5 pixels": "blurred.png -o sharp.png --blur 1.5",
        "Remove a measured blur": "blurred.png -o sharp.png --psf psf.npy",
    },
    psf=ONE_PSF,
)
