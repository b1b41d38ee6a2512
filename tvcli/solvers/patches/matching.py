"""Group each reference block with the blocks near it that look most like it."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.patches import _matching

BLOCK = 8
"""The side of a block, in pixels."""
STEP = 4
"""The distance between reference blocks."""
GROUP_SIZE = 16
ROWS, CELLS, MARGIN = 64, 32, 4
"""One call of the kernel takes this many rows of references, and columns of 4×4 cells with a margin
on each side. The widths are those of `matching.h`, and limit the radius to 16."""


class Search(NamedTuple):
    """How far from a reference block its matches are sought."""

    radius: int
    """The pixels along Y and X in its own slice."""
    depth: int = 0
    """The slices on either side."""
    drift: int = 0
    """The pixels along Y and X in those slices, at most `radius`."""


@dataclass(frozen=True, eq=False)
class Groups:
    """The blocks that are filtered together, for a reference block at every `step` pixels."""

    members: NDArray[np.uint16]
    """Indices into `offsets`, by slice, row and column of the reference, most similar first."""
    offsets: NDArray[np.int32]
    """The distance along Z, Y and X of each candidate from its reference."""
    step: int = STEP

    @classmethod
    def single(cls, shape: tuple[int, ...], step: int = 1) -> Self:
        """Every block of a stack of this shape, each in a group of its own."""
        depth, height, width = shape
        grid = depth, (height - BLOCK) // step + 1, (width - BLOCK) // step + 1, 1
        return cls(np.broadcast_to(np.uint16(0), grid), np.zeros((1, 3), np.int32), step)


def match(guide: Floats, search: Search, team: Team) -> Groups:
    """The 16 blocks of `guide` that are nearest to each reference, by squared distance.

    `guide` is a stack whose sides are multiples of STEP, and large enough that a reference in a
    corner has 16 candidates.
    """
    slices, height, width = guide.shape
    search = search._replace(depth=min(search.depth, slices - 1))
    radius, depth, _ = search
    offsets = _candidates(search)
    members = np.empty((slices, height // STEP - 1, width // STEP - 1, GROUP_SIZE), np.uint16)
    runs = -(-len(offsets) // GROUP_SIZE)

    def match_part(corner: tuple[int, ...]) -> None:
        team.check()
        z, row, column = corner
        out = members[z, row : row + ROWS, column : column + CELLS - 1]
        first = z - depth, row * STEP - radius, (column - MARGIN) * STEP
        shape = 2 * depth + 1, (len(out) + 1) * STEP + 2 * radius, (CELLS + 2 * MARGIN) * STEP
        window = _window(guide, first, shape).reshape(*shape[:2], -1, STEP)
        phases = np.ascontiguousarray(window.swapaxes(2, 3))
        distances = np.full((2, runs * GROUP_SIZE + 1, CELLS), np.inf, np.float32)
        shifts = _shifts(search, phases.shape)
        _matching.match(phases, depth, radius, MARGIN, shifts, distances, out)

    corners = product(*map(range, (0, 0, 0), members.shape, (1, ROWS, CELLS - 1)))
    team.map(match_part, list(corners))
    return Groups(members, offsets)


@cache
def _candidates(search: Search) -> NDArray[np.int32]:
    """Every offset, shortest first, so that a tie goes to the nearer block."""
    radius, depth, drift = search
    sides = np.mgrid[-depth : depth + 1, -radius : radius + 1, -radius : radius + 1]
    offsets = sides.reshape(3, -1).T.astype(np.int32)
    offsets = offsets[(offsets[:, 0] == 0) | (np.abs(offsets[:, 1:]).max(1) <= drift)]
    return np.ascontiguousarray(offsets[np.argsort((offsets**2).sum(1), kind="stable")])


@cache
def _shifts(search: Search, shape: tuple[int, ...]) -> NDArray[np.int32]:
    """Where each column of each candidate's cell lies, in an array split by column phase."""
    _, height, _, cells = shape
    z, y, x = _candidates(search).T[..., None]
    cell, phase = np.divmod(x + np.arange(STEP), STEP)
    return np.ascontiguousarray(((z * height + y) * STEP + phase) * cells + cell, np.int32)


def _window(guide: Floats, first: tuple[int, ...], shape: tuple[int, ...]) -> Floats:
    """A part of `guide`. It is infinite beyond the edges, so that no block there is chosen."""
    window = np.full(shape, np.inf, np.float32)
    inside = guide[tuple(slice(max(0, a), a + n) for a, n in zip(first, shape, strict=True))]
    starts = [max(0, -a) for a in first]
    window[tuple(slice(a, a + n) for a, n in zip(starts, inside.shape, strict=True))] = inside
    return window
