"""What the tests of the first-order solvers share."""

import tracemalloc

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.driver import drive


def solve(solver, z, threads=1):
    with Team(threads) as team:
        return drive(solver, z, team)


def speckle(shape):
    return np.random.default_rng(0).uniform(0, 255, shape)


def bytes_per_pixel(solver, z):
    tracemalloc.start()
    try:
        solve(solver, z)
        return tracemalloc.get_traced_memory()[1] / z.size
    finally:
        tracemalloc.stop()
