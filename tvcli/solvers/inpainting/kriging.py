"""Fill lone holes, such as dead pixels, by kriging with the spectrum of their surroundings.

The best linear prediction of one sample is the value that minimises Σ|F|²/S, where F is the Fourier
transform and S the power spectrum. Here F is of a window around the hole, and S is |F|² smoothed
over neighbouring frequencies. S depends on the value, so the two are found in turn.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.inpainting import _kriging

Positions: TypeAlias = tuple[NDArray[np.intc], NDArray[np.intc]]

REACH, FREQUENCIES = 7, 16
MOST_ADJACENT, MOST_IN_WINDOW = 3, 11
"""A hole is lone if its 3×3 pixels and its window have at most this many, itself included."""
ROUNDS = ((6.0, 1.0), (0.8, 0.5))
"""For each round: the power of half a cosine wave that is its window, and its share of the result.
A narrow window follows edges, and a wide one resolves texture."""
FLOOR = 0.01**2
"""This is added to S, for a picture whose standard deviation is 1."""
STEPS = 2
"""The updates of S for each hole in a round. With more, S begins to follow the guess."""
HOLES_BETWEEN_CHECKS = 1 << 18


def are_lone(known: NDArray[np.bool_], holes: Positions) -> NDArray[np.bool_]:
    """Which of the `holes` have so few others near them that each can be predicted by itself."""
    lone = np.ones(len(holes[0]), np.uint8)
    for reach, most in (1, MOST_ADJACENT), (REACH, MOST_IN_WINDOW):
        _kriging.count_near(known.view(np.uint8), *holes, reach, most, lone)
    return lone.view(bool)


def krige(u: Floats, holes: Positions, team: Team) -> None:
    """Improve the rough values at the `holes` of `u`, a float32 plane with sides above `REACH`."""
    for power, share in ROUNDS:
        taper = np.cos(np.pi * np.arange(-REACH, REACH + 1) / FREQUENCIES) ** power
        taper /= np.linalg.norm(taper)
        model = (*_tables(taper), share / taper[REACH] ** 2, FLOOR, STEPS)
        for first in range(0, len(holes[0]), HOLES_BETWEEN_CHECKS):
            team.check()
            rows, columns = (each[first : first + HOLES_BETWEEN_CHECKS] for each in holes)
            _kriging.predict(u, rows, columns, *model)


def _tables(taper: Floats) -> tuple[Floats, Floats, Floats]:
    """The window and the two transforms, as the kernel takes them."""

    def waves(first: int, stop: int) -> Floats:
        # Frequencies halfway between the usual ones fall into two equal, mirrored halves.
        phases = np.outer(np.arange(first, stop) + 0.5, np.arange(REACH + 1))
        phases *= 2 * np.pi / FREQUENCIES
        both = np.stack([np.cos(phases), np.sin(phases)], axis=1) * taper[REACH:]
        both[..., 0] /= 2
        return np.asarray(both, np.float32)

    window = np.pad(np.outer(taper, taper) / taper.sum() ** 2, [(0, 0), (0, 1)])
    down = np.moveaxis(waves(0, FREQUENCIES), 0, -1).copy()
    return window.astype(np.float32), down, waves(-1, FREQUENCIES // 2 + 1)
