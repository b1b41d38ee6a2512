"""`tvcli dual-fas`."""

from tvcli.cli.restoring import RestoringCommand
from tvcli.options.dual_fas import DualFasOptions

command = RestoringCommand(
    "dual-fas",
    DualFasOptions,
    help="""Total variation by multigrid on the dual problem.

    Removes noise and keeps edges. No option is needed: the weight comes from the measured noise.
    The default is our repair of the method of Chen, Dong and Hintermüller: it keeps the bound on
    the dual field exact, and takes a linear coarse correction. --published runs theirs.

    --tol limits the TV model's relative duality gap (1e-3), or in the paper's test the residual
    over the first residual (1e-7).
    """,
    examples={
        "Denoise a photograph": "noisy.png -o clean.png",
        "Flatten it to a cartoon, accurately": "noisy.png -o flat.png --weight 30% --tol 1e-5",
        "Run the paper's algorithm": "noisy.png -o paper.png --published",
    },
)
