"""The models that `denoise` can minimise. Each is one class, and one line in `MODELS`."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from tvcli.noise import Sample
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.method import Traits
from tvcli.restore.tuning.weight import TRIAL_ITERATIONS, TRIAL_TOL, tune, tv_weight
from tvcli.solvers.base import Solver
from tvcli.solvers.l1 import TvL1, impulse_weight
from tvcli.solvers.pdhg import Pdhg
from tvcli.solvers.pdhg.lattice import Lattice, Spacing
from tvcli.solvers.tgv import Tgv

FIRST_GUESS = 0.6
"""The weight at which a search starts, in standard deviations of the noise."""


class Geometry(NamedTuple):
    """How the gradient is measured."""

    anisotropic: bool
    spacing: Spacing | None


class DenoisingModel(ABC):
    """An energy to minimise: its solver and its automatic weight."""

    traits: ClassVar[Traits] = Traits()

    @abstractmethod
    def solver(self, weight: float, geometry: Geometry, **stopping: Any) -> Solver: ...

    def automatic_weight(self, channel: Channel, geometry: Geometry) -> float:
        """The weight of least estimated error."""

        def trial(weight: float) -> Solver:
            return self.solver(weight, geometry, tol=TRIAL_TOL, max_iter=TRIAL_ITERATIONS)

        return tune(channel, trial, FIRST_GUESS * channel.sigma)


class TotalVariation(DenoisingModel):
    def solver(self, weight: float, geometry: Geometry, **stopping: Any) -> Solver:
        return Pdhg(weight=weight, **geometry._asdict(), **stopping)

    def automatic_weight(self, channel: Channel, geometry: Geometry) -> float:
        """The usual geometry gets the weight that the other TV methods and `tvcli noise` find."""
        if geometry.anisotropic or geometry.spacing != channel.planes.grid.spacing:
            return super().automatic_weight(channel, geometry)
        return tv_weight(channel)


class GeneralizedVariation(DenoisingModel):
    def solver(self, weight: float, geometry: Geometry, **stopping: Any) -> Solver:
        return Tgv(weight=weight, **stopping)


class ImpulseRemoval(DenoisingModel):
    # A change of basis would spread one colour's impulse over three planes.
    traits = Traits(basis="separate", weight_is_intensity=False, uses_noise=False)

    def solver(self, weight: float, geometry: Geometry, **stopping: Any) -> Solver:
        return TvL1(weight=weight, **geometry._asdict(), **stopping)

    def automatic_weight(self, channel: Channel, geometry: Geometry) -> float:
        lattice = Lattice.of(channel.planes.shape, geometry.spacing)
        patches = Sample.of(channel.planes).patches
        return impulse_weight(patches, lattice, anisotropic=geometry.anisotropic)


MODELS: dict[str, DenoisingModel] = {
    "tv": TotalVariation(),
    "tgv": GeneralizedVariation(),
    "l1": ImpulseRemoval(),
}
