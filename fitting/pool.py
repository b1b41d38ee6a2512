"""Simulate numbered pictures on all cores. Each has its own seed, so the order does not matter."""

import multiprocessing
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from fitting import photographs
from fitting.simulator import Kind

Value = TypeVar("Value")


def draw(kinds: Mapping[str, Kind], seed: int, number: int) -> tuple[Kind, Generator]:
    """The kind of a picture, and the generator that makes it."""
    rng = np.random.default_rng([seed, number])
    shares = np.array([kind.share for kind in kinds.values()])
    return list(kinds.values())[rng.choice(len(kinds), p=shares / shares.sum())], rng


def for_each(make: Callable[[int], Value], count: int) -> list[Value]:
    """The workers are forked after the photographs have been read, and so share them."""
    for path in photographs.paths():
        photographs.pixels(path, grainless=False)
        photographs.pixels(path, grainless=True)
    with multiprocessing.get_context("fork").Pool() as pool:
        return pool.map(make, range(count), chunksize=8)
