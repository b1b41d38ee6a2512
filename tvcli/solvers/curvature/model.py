"""The mean-curvature model of Sun and Chen, and the settings that both of its solvers share.

    E(u, ω) = ½Σ(u − f)² + ½λΣ(div ω)² + ½γΣ(a − gω)²

u lives on cells and ω on inner faces. At a face, a is the difference of u across it, t the min-mod
of the two cells' central differences along it, and g = √(a² + t² + β). The system (2.7) says that
E is stationary with t held still:

    u − f − γ·div[(a − gω)(1 − aω/g)] = 0        g(a − gω) + (λ/γ)·Δ(div ω) = 0
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from tvcli.errors import DivergedError, message
from tvcli.options.curvature import Smoother
from tvcli.options.shared import StopTest
from tvcli.solvers.base import Parameters, Solver
from tvcli.solvers.curvature.transfers import coarse_shape
from tvcli.solvers.scaling import Scale

PAPER_TOL = 1e-3
"""The paper stops when the residual is this share of the first one."""
# On data of unit range, float32 can still multiply numbers between these.
LEAST, MOST = 1e-30, 1e12


@dataclass(frozen=True)
class LevelCoefficients:
    """The coefficients on one level, taking its spacing as 1. `ell` is l = λ/γ."""

    ell: float
    gamma: float
    beta: float
    averages: bool = False
    """Whether the flux includes the paper's averages (2.8). Only its own smoothers allow that."""

    def coarser(self) -> Self:
        """The same model at twice the spacing, where the equation of ω is multiplied by 4."""
        return replace(self, gamma=self.gamma / 4, beta=self.beta * 4)


@dataclass(frozen=True, kw_only=True)
class BaseCurvatureSolver(Solver):
    """`lambda_` and `beta` are in the paper's convention: they are for `data / full_scale`."""

    lambda_: float
    gamma: float
    beta: float
    full_scale: float = 1.0
    smoother: Smoother = "ggs"
    levels: int | None = None
    """The most levels to use, the finest included. None means `default_levels`."""
    pre: int
    post: int
    stop_test: StopTest

    @property
    @abstractmethod
    def default_levels(self) -> int: ...

    @property
    def width(self) -> float:
        """Where u is flat the model is a linear filter, which blurs over about this many pixels."""
        return math.sqrt(min(self.gamma, math.sqrt(self.lambda_ / (self.beta or LEAST))))

    def model(self, scale: Scale) -> LevelCoefficients:
        """The model for data that `scale` has normalised."""
        ratio = self.full_scale / scale.unit
        coefficients = (
            self.lambda_ / self.gamma * ratio * ratio,
            self.gamma,
            self.beta * ratio * ratio,
        )
        ell, gamma, beta = (min(max(value, LEAST), MOST) for value in coefficients)
        return LevelCoefficients(ell, gamma, beta)

    def shapes(self, finest: tuple[int, ...]) -> list[tuple[int, ...]]:
        """The shape of each level, from the finest down."""
        shapes = [finest]
        while len(shapes) < (self.levels or self.default_levels) and max(shapes[-1]) > 1:
            shapes.append(coarse_shape(shapes[-1]))
        return shapes

    def overlap(self, grey_level: float) -> int:
        height = math.sqrt(self.lambda_) * self.full_scale
        return 16 + math.ceil(min(1.5 * self.width * math.log1p(2 * height / grey_level), 1e9))

    def parameters(self) -> Parameters:
        settings = super().parameters()
        del settings["full_scale"]
        return {
            "lambda": settings.pop("lambda_"),
            **settings,
            "levels": self.levels or self.default_levels,
        }


def check_energy(energy: float, start: float, iteration: int, remedy: str) -> None:
    """Raise `DivergedError` if the energy has grown far beyond that at the `start`."""
    if not energy <= 4 * start + LEAST:
        raise DivergedError(
            message("the curvature solver diverged in cycle {}; {}", iteration, remedy)
        )
