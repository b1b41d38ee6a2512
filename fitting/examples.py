"""Turn simulated pictures into examples: what the network sees, and what it should answer."""

import pickle
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from fitting.simulator import KINDS, Kind, simulate
from fitting.tools import Picture, mixed
from tvcli.noise import Sample
from tvcli.noise.blocks import COSINES, COUNTS, EDGES, SIDE, typical_step
from tvcli.noise.estimate import survey
from tvcli.noise.features import Evidence
from tvcli.parallel.team import Team
from tvcli.restore.planes.split import OPPONENT
from tvcli.solvers.base import Problem
from tvcli.solvers.driver import drive
from tvcli.solvers.pdhg import Pdhg

RUNGS = np.arange(-3, 6)
"""TV is tried with weights of 2 to these powers, times the noise's standard deviation."""
PICTURES_IN_A_FILE = 50
INVISIBLE = 0.7
"""In a clean picture, the weights are counted from this many 8-bit levels."""


@dataclass(frozen=True)
class Example:
    """One channel of a picture. Arrays have a row for each block, and are in the survey's unit."""

    evidence: Evidence
    noise: Picture
    """The noise's power in each pair of bands."""
    sigma: float
    """The noise's standard deviation, or an invisible one in a clean picture."""
    errors: Picture
    """The mean squared error without TV, and then with each of `RUNGS`."""


def load(name: str, cache: Path, share: float = 1) -> list[Example]:
    """The examples of one kind of picture, which are made unless the folder has them."""
    kind, seed = KINDS[name], zlib.crc32(name.encode())
    cache.mkdir(parents=True, exist_ok=True)
    examples: list[Example] = []
    for first in range(0, round(share * kind.count), PICTURES_IN_A_FILE):
        path = cache / f"{name}-{first}.pickle"
        if not path.exists():
            seeds = [[seed, first + index] for index in range(PICTURES_IN_A_FILE)]
            made = [make(kind, np.random.default_rng(each)) for each in seeds]
            path.write_bytes(pickle.dumps([each for picture in made for each in picture]))
        examples += pickle.loads(path.read_bytes())
    return examples


def make(kind: Kind, rng: Generator) -> list[Example]:
    """An example for a new picture's grey or luma, and one for one of its chromas."""
    picture = simulate(kind, rng)
    noisy, clean = _channels(picture.noisy), _channels(picture.clean)
    following = [None] * 3 if picture.following is None else _channels(picture.following)[:, None]
    unit = typical_step(noisy[0])
    planes, changes = survey([Sample(plane[None]) for plane in noisy], list(following), unit)
    examples = []
    for index in [0, int(rng.integers(1, 3))][: len(planes)]:
        error = noisy[index] - clean[index]
        sigma = float(error.std()) or INVISIBLE
        # Detail that a codec has removed is an error, but it is not noise that could be removed.
        noise = _power(error / unit)
        if picture.compressed:
            noise = np.minimum(noise, 1.2 * planes[index].power)
        evidence = Evidence(planes, index, changes[index], picture.jpeg, unit)
        errors = _errors(noisy[index], clean[index], sigma) / unit**2
        examples.append(Example(evidence, noise, sigma / unit, errors))
    return examples


def _channels(picture: Picture) -> Picture:
    return np.ascontiguousarray(mixed(OPPONENT, picture) if len(picture) == 3 else picture)


def _blocks(plane: Picture) -> Picture:
    return (
        plane.reshape(-1, SIDE, plane.shape[1] // SIDE, SIDE).swapaxes(1, 2).reshape(-1, SIDE, SIDE)
    )


def _power(plane: Picture) -> Picture:
    squares = np.square(COSINES @ _blocks(plane) @ COSINES.T)
    squares[:, 0, 0] = 0
    sums = np.add.reduceat(np.add.reduceat(squares, EDGES[:-1], 1), EDGES[:-1], 2)
    return np.asarray(sums.reshape(len(sums), -1) / COUNTS)


def _errors(noisy: Picture, clean: Picture, sigma: float) -> Picture:
    """Once the weight is well past the best, the errors are extrapolated to save time."""
    # Hot pixels and lamps are left out of the score, and would make the solver stop early.
    scored = _blocks(np.abs(clean) < 500) / np.float32(SIDE**2)
    noisy, clean = noisy - (clean - clean.clip(-500, 500)), clean.clip(-500, 500)

    def error(image: Picture) -> Picture:
        return np.asarray((np.square(_blocks(image - clean)) * scored).sum(axis=(1, 2)))

    errors = [error(noisy)]
    enough = 1.04 if errors[0].any() else 0
    for rung in RUNGS:
        if rung > 0 and errors[-1].sum() > enough * min(each.sum() for each in errors):
            errors.append(errors[-1] + np.abs(errors[-1] - errors[-2]) * 1.5)
        else:
            solver = Pdhg(weight=sigma * 2.0**rung, tol=3e-3, max_iter=120)
            errors.append(error(drive(solver, Problem(noisy), Team(1)).image))
    return np.transpose(errors).astype(np.float32)
