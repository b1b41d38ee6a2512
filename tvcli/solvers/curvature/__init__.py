"""Mean-curvature denoising (Sun and Chen, 2014)."""

from tvcli.solvers.curvature.accelerated import CurvatureSolver
from tvcli.solvers.curvature.model import PAPER_TOL, BaseCurvatureSolver
from tvcli.solvers.curvature.published import PublishedCurvatureSolver

__all__ = ["PAPER_TOL", "BaseCurvatureSolver", "CurvatureSolver", "PublishedCurvatureSolver"]
