"""The choice between a solver's default stopping test and that of its paper."""

from tvcli.options.shared import StopTest
from tvcli.solvers.base import Parameters


def stop_parameters(test: StopTest, *, default: str, paper: str) -> Parameters:
    """The log's record of the test, and of the column of the history that `tol` limits."""
    return {"stop_test": test, "stop_measure": paper if test == "paper" else default}
