"""Nonlinear multigrid for the dual of the TV model, after Chen, Dong and Hintermüller."""

from tvcli.solvers.dual_fas.base import PAPER_TOL
from tvcli.solvers.dual_fas.published import PublishedDualFasSolver
from tvcli.solvers.dual_fas.solver import DualFasSolver

__all__ = ["PAPER_TOL", "DualFasSolver", "PublishedDualFasSolver"]
