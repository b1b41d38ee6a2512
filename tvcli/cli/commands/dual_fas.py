"""tvcli dual-fas"""

from typing import TYPE_CHECKING, Any

import click

from tvcli.cli.papers import published_option, stop_option
from tvcli.cli.restoring import restoring_command

if TYPE_CHECKING:
    from tvcli.restore.method import Method


@restoring_command(
    "dual-fas",
    examples={
        "Denoise a photograph": "noisy.png -o clean.png",
        "Flatten it to a cartoon, accurately": "noisy.png -o flat.png --weight 30% --tol 1e-5",
        "Run the paper's algorithm": "noisy.png -o paper.png --published --stop paper",
    },
)
@click.option(
    "--regularizer",
    type=click.Choice(["l2", "h1"]),
    help="The term that --mu weighs: the size of the dual field, or of its gradient. Default: l2.",
)
@click.option(
    "--mu",
    type=float,
    metavar="X",
    help="Hold that term's weight at X. This biases the result, so the gap may stall above --tol. "
    "Default: it vanishes (published: 1e-3).",
)
@click.option(
    "--gamma",
    type=float,
    metavar="X",
    help="Replace the bound on the dual field by a penalty of weight X, which also biases the "
    "result. Default: an exact bound (published: 1e12).",
)
@click.option(
    "--pre",
    type=int,
    metavar="N",
    help="Line sweeps before each coarse correction. Default: 1 (published: 10).",
)
@click.option(
    "--post", type=int, metavar="N", help="Line sweeps after it. Default: 1 (published: 10)."
)
@click.option(
    "--levels",
    type=int,
    metavar="N",
    help="The most grids to use; 1 is the smoother alone. Default: as many as fit.",
)
@click.option(
    "--init",
    type=click.Choice(["poisson", "fmg", "zero"]),
    help="Start from a Gaussian blur, from coarser grids (full multigrid) or from the input. "
    "Default: fmg (published: poisson).",
)
@published_option("It solves the model with --mu and --gamma, so use it with --stop paper.")
@stop_option(
    default="the TV model's relative duality gap (1e-3)",
    paper="the residual over the first residual (1e-7)",
)
def command(**options: Any) -> "Method":
    """Total variation by multigrid on the dual problem.

    Removes noise and keeps edges. No option is needed: the weight comes from the measured noise.
    The default is our repair of the method of Chen, Dong and Hintermüller: it keeps the bound on
    the dual field exact, and takes a linear coarse correction. --published runs theirs.
    """
    from tvcli.restore.methods.dual_fas import DualFas

    return DualFas(**options)
