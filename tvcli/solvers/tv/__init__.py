"""The TV model that `primal-mg`, `dual-fas` and `denoise` all minimise, and its certificate."""

from tvcli.solvers.tv.model import TvSolver, certify, feasible_radius, primal, tv_overlap

__all__ = ["TvSolver", "certify", "feasible_radius", "primal", "tv_overlap"]
