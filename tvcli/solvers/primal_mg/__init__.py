"""Chan and Chen's multilevel minimisation of the TV energy by piecewise-constant corrections."""

from tvcli.solvers.primal_mg.solver import PAPER_TOL, PrimalMgSolver

__all__ = ["PAPER_TOL", "PrimalMgSolver"]
