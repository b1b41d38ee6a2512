"""tvcli primal-mg"""

from typing import TYPE_CHECKING, Any

import click

from tvcli.cli.papers import published_option, stop_option
from tvcli.cli.restoring import restoring_command

if TYPE_CHECKING:
    from tvcli.restore.method import Method


@restoring_command(
    "primal-mg",
    examples={
        "Denoise a photograph": "noisy.png -o clean.png",
        "Find the steps in a signal, exactly": "signal.csv -o steps.csv",
        "Run the paper's algorithm": "noisy.png -o paper.png --published --stop paper",
        "Watch relaxation alone get stuck": "noisy.png -o stuck.png --published --coarse none",
    },
)
@click.option(
    "--anisotropic",
    is_flag=True,
    help="Measure variation by |ux| + |uy|, which favours edges along the axes.",
)
@click.option(
    "--coarse",
    type=click.Choice(["none", "standard", "patch"]),
    help="What moves besides pixels: nothing, square blocks of every size, or those and "
    "connected flat patches. With fewer, an image converges more slowly, and a signal or a "
    "--published run stalls sooner. Default: patch.",
)
@click.option(
    "--cycle",
    type=click.Choice(["v", "w"]),
    help="A W-cycle visits the coarse levels more often, at a higher cost. Default: v.",
)
@click.option(
    "--local-solver",
    type=click.Choice(["richardson", "newton"]),
    help="How an image's pixel, block or patch finds its constant; a signal's has a formula. "
    "Default: richardson.",
)
@click.option(
    "--patch-tol",
    type=float,
    metavar="E",
    help="Neighbours closer than this share of the data's range lie in one patch. Default: "
    "follows the solve; at most 0.001 for signals and with --published.",
)
@click.option(
    "--gamma",
    type=float,
    metavar="X",
    help="With --published, an image's local solver adds X under each square root. It is in the "
    "file's values squared. Default: 1e-20 of the squared range.",
)
@published_option(
    "Patches may still have any shape, and a step that would raise the energy, or a Newton step "
    "that gains less than Richardson's, is still refused."
)
@stop_option(
    default="the relative duality gap (1e-3)",
    paper="the relative change of the picture in a cycle (1e-4)",
)
def command(**options: Any) -> "Method":
    """Total variation by primal multilevel descent.

    Lowers the TV energy by adding a constant to one region at a time: pixels, square blocks of
    every size, and the flat patches of the picture itself. The default is our repair of Chan and
    Chen's method: it applies their levels to an augmented Lagrangian, and solves a signal exactly
    by splitting patches. --published runs theirs.
    """
    from tvcli.restore.methods.primal_mg import PrimalMg

    return PrimalMg(**options)
