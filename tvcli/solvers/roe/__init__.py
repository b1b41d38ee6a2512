"""Marquina and Osher's level set motion, which removes noise and blur by explicit steps."""

from tvcli.solvers.roe.solver import RoeSolver

__all__ = ["RoeSolver"]
