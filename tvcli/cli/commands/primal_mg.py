"""`tvcli primal-mg`."""

from tvcli.cli.restoring import RestoringCommand
from tvcli.options.primal_mg import PrimalMgOptions

command = RestoringCommand(
    "primal-mg",
    PrimalMgOptions,
    help="""Total variation by primal multilevel descent.

    Lowers the TV energy by adding a constant to one region at a time: pixels, square blocks of
    every size, and the flat patches of the picture itself. The default is our repair of Chan and
    Chen's method: it applies their levels to an augmented Lagrangian, and solves a signal exactly
    by splitting patches. --published runs theirs.

    --tol limits the relative duality gap (1e-3), or in the paper's test the relative change of the
    picture in a cycle (1e-4).
    """,
    examples={
        "Denoise a photograph": "noisy.png -o clean.png",
        "Find the steps in a signal, exactly": "signal.csv -o steps.csv",
        "Run the paper's algorithm": "noisy.png -o paper.png --published",
        "Watch relaxation alone get stuck": "noisy.png -o stuck.png --published --coarse none",
    },
)
