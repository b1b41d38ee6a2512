"""A solver's mean squared error, estimated without the clean image.

This is Stein's unbiased risk estimate, with the divergence taken along one random probe as in
Ramani, Blu and Unser, "Monte-Carlo SURE: a black-box optimization of regularization parameters for
general denoising algorithms".
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.noise.model import Noise
from tvcli.noise.sample import Sample
from tvcli.noise.search import minimise
from tvcli.parallel.team import Team
from tvcli.solvers import gaps
from tvcli.solvers.base import Floats, Solver
from tvcli.solvers.driver import drive

Family: TypeAlias = Callable[[float], Solver]
"""Solvers that differ in one positive parameter."""

EPSILON = 0.05
"""The size of the probe, as a share of the noise."""
HALF_STEP, LONGEST_STEP = 0.2, 0.5
"""The trials and the step of `improved`, in the logarithm of the weight."""
TRUST = 0.4
"""The share of Newton's step that is taken, since the slope is no surer than the start."""
LAG = 6
"""Patches are ranked by differences this far apart, where the picture outweighs the noise."""


class Risk:
    """Scores solvers on a strip of patches that stand for the whole channel."""

    def __init__(self, sample: Sample, noise: Noise, pixels: int, team: Team) -> None:
        self._team, self._sigma = team, noise.sigma
        chosen = _representative(sample.patches, pixels)
        patches = sample.patches[chosen]
        known = np.ones(patches.shape, bool) if sample.known is None else sample.known[chosen]
        variance = noise.variance(patches)
        probe = (np.sqrt(variance) * noise.draw(patches.shape)).astype(patches.dtype)
        if sample.known is not None:  # Filled pixels move with those that they were made from.
            probe[~known] = np.nan
            for patch in probe:
                gaps.fill(patch)

        self._data = _strip(_joined(patches))
        self._probed = self._data + EPSILON * noise.sigma * _strip(probe)
        self._share = _strip(known) / patches.dtype.type(np.count_nonzero(known))
        self._probe = _strip(probe) * self._share
        self._variance = float((_strip(variance) * self._share).sum())

    def of(self, solver: Solver) -> float:
        """The mean squared error of `solver`'s result, over the variance of the noise."""
        solution = drive(solver, self._data, self._team)
        # Stopping one iteration apart would swamp the answer to so small a probe.
        twin = replace(solver, tol=0.0, max_iter=solution.iterations)
        response = (drive(twin, self._probed, self._team).image - solution.image) / self._sigma
        residual = (solution.image - self._data) / self._sigma
        fit = (np.square(residual) * self._share).sum()
        return float(fit + 2 * (self._probe * response).sum() / EPSILON - self._variance)

    def best(self, family: Family, start: float) -> float:
        """The parameter of least risk, sought from `start`."""
        return start * math.exp(minimise(lambda step: self.of(family(start * math.exp(step)))))

    def improved(self, family: Family, weight: float) -> float:
        """A damped Newton step from a weight that is near the best, at the cost of two trials."""
        below, above = (self.of(family(weight * math.exp(x))) for x in (-HALF_STEP, HALF_STEP))
        # Near its minimum, TV's risk has about this second derivative.
        curvature = 0.15 + 1.5 * max(min(below, above), 0.05)
        step = TRUST * (below - above) / (2 * HALF_STEP * curvature)
        return weight * math.exp(min(max(step, -LONGEST_STEP), LONGEST_STEP))


def _representative(patches: Floats, pixels: int) -> NDArray[np.intp]:
    """As many patches as `pixels` allows, evenly spaced from the plainest to the busiest."""
    total = len(patches)
    count = min(total, max(1, pixels // patches[0].size))
    steps = np.diff(np.moveaxis(patches, _long_axis(patches), 1)[:, ::LAG], axis=1)
    order = np.argsort(np.abs(steps).reshape(total, -1).sum(axis=1, dtype=np.float64))
    return np.asarray(order[(2 * np.arange(count) + 1) * total // (2 * count)])


def _long_axis(patches: NDArray[Any]) -> int:
    return -1 if patches.shape[-1] >= patches.shape[-2] else -2


def _joined(patches: Floats) -> Floats:
    """Shift each patch to meet the one before it, since a step between them would be smoothed."""
    ends = np.moveaxis(patches, _long_axis(patches), 0)[[0, -1]].reshape(2, len(patches), -1)
    first, last = ends.mean(axis=2, dtype=np.float64)
    offsets = np.cumsum(first - np.append(0, last[:-1])).astype(patches.dtype)
    return np.asarray((patches.T - offsets).T)


def _strip(patches: NDArray[Any]) -> NDArray[Any]:
    return np.ascontiguousarray(np.concatenate(list(patches), _long_axis(patches)))
