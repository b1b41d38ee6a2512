"""Turn simulated pictures into examples: what the network sees, and what it should answer."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from fitting.simulator import Kind, simulate
from fitting.tools import Picture, opponent
from tvcli.noise import Sample
from tvcli.noise.blocks import COSINES, COUNTS, EDGES, SIDE, typical_step
from tvcli.noise.estimate import survey
from tvcli.noise.features import Evidence


@dataclass(frozen=True)
class Example:
    """One channel of a picture."""

    evidence: Evidence
    noise: Picture
    """The noise's power in each block and pair of bands, in the survey's unit."""


def make(kind: Kind, rng: Generator) -> list[Example]:
    """An example for a new picture's grey or luma, and one for one of its chromas."""
    frame, *others = simulate(kind, rng, 1 + (rng.random() < max(0.15, kind.volume)))
    noisy, noise = opponent(frame.noisy), opponent(frame.noise)
    following: list[Picture | None] = [None] * 3
    if others:  # Interpolated slices and repeated frames share some of their noise, or all of it.
        shared = rng.choice([0, 0, 0, rng.random(), rng.random(), 1])
        after = opponent(others[0].noisy + shared * (frame.noise - others[0].noise))
        following = list(after[:, None])
    unit = typical_step(noisy[0])
    planes, changes = survey([Sample(plane[None]) for plane in noisy], following, unit)
    examples = []
    for index in [0, int(rng.integers(1, 3))][: len(planes)]:
        power = _power(noise[index] / unit)
        if frame.compressed:  # A codec may have left less of the picture than the noise changed.
            power = np.minimum(power, 1.2 * planes[index].power)
        examples.append(Example(Evidence(planes, index, changes[index], frame.jpeg, unit), power))
    return examples


def _power(plane: Picture) -> Picture:
    blocks = plane.reshape(-1, SIDE, plane.shape[1] // SIDE, SIDE).swapaxes(1, 2)
    squares = np.square(COSINES @ blocks.reshape(-1, SIDE, SIDE) @ COSINES.T)
    squares[:, 0, 0] = 0
    sums = np.add.reduceat(np.add.reduceat(squares, EDGES[:-1], 1), EDGES[:-1], 2)
    return np.asarray(sums.reshape(len(sums), -1) / COUNTS)
