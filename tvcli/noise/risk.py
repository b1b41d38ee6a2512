"""A solver's mean squared error, estimated without the clean image."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from tvcli.noise.model import Noise
from tvcli.noise.sample import Sample
from tvcli.noise.search import minimise
from tvcli.noise.strip import Guide, joined, representative, side_by_side
from tvcli.parallel.team import Team
from tvcli.solvers import gaps
from tvcli.solvers.base import Solver
from tvcli.solvers.driver import drive

Family: TypeAlias = Callable[[float], Solver]
"""Solvers that differ in one positive parameter."""

EPSILON = 0.05
"""The size of Stein's probe, as a share of the noise."""


class Risk(ABC):
    """Scores solvers on a strip of patches that stand for the whole channel."""

    def __init__(self, sample: Sample, sigma: float, pixels: int, team: Team) -> None:
        self._team, self._sigma = team, sigma
        self._chosen = representative(sample, pixels)
        patches = sample.patches[self._chosen]
        known = sample.known
        self._known = np.ones(patches.shape, bool) if known is None else known[self._chosen]
        self._data = joined(patches)
        self._share = side_by_side(self._known) / patches.dtype.type(np.count_nonzero(self._known))

    @abstractmethod
    def of(self, solver: Solver) -> float:
        """The mean squared error of `solver`'s result over sigma², give or take a constant."""

    def best(self, family: Family, start: float) -> float:
        """The parameter of least risk, sought from `start`."""
        return start * math.exp(minimise(lambda step: self.of(family(start * math.exp(step)))))


class GuidedRisk(Risk):
    """The distance from the network's result, which is fitted to be the clean picture's mean."""

    def __init__(self, guide: Guide, sigma: float, pixels: int, team: Team) -> None:
        super().__init__(guide.sample, sigma, pixels, team)
        self._guide = self._data - side_by_side(guide.removed[self._chosen])

    def of(self, solver: Solver) -> float:
        error = (drive(solver, self._data, self._team).image - self._guide) / self._sigma
        return float((np.square(error) * self._share).sum())


class SteinRisk(Risk):
    """Stein's unbiased estimate under white noise, for signals, which the network cannot read.

    The divergence is taken along one random probe, as in Ramani, Blu and Unser, "Monte-Carlo SURE:
    a black-box optimization of regularization parameters for general denoising algorithms".
    """

    def __init__(self, sample: Sample, sigma: float, pixels: int, team: Team) -> None:
        super().__init__(sample, sigma, pixels, team)
        probe = Noise(1).draw(self._known.shape).astype(self._data.dtype)
        if sample.known is not None:  # Filled pixels move with those that they were made from.
            probe[~self._known] = np.nan
            for patch in probe:
                gaps.fill(patch)
        self._probed = self._data + EPSILON * sigma * side_by_side(probe)
        self._probe = side_by_side(probe) * self._share

    def of(self, solver: Solver) -> float:
        solution = drive(solver, self._data, self._team)
        # Stopping one iteration apart would swamp the answer to so small a probe.
        twin = replace(solver, tol=0.0, max_iter=solution.iterations)
        response = (drive(twin, self._probed, self._team).image - solution.image) / self._sigma
        residual = (solution.image - self._data) / self._sigma
        fit = (np.square(residual) * self._share).sum()
        return float(fit + 2 * (self._probe * response).sum() / EPSILON - 1)
