"""Run the network's layers with the kernels, on arrays by row, column and channel."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers import grids
from tvcli.solvers.base import Floats
from tvcli.solvers.unet import _layers, network

FILE = Path(__file__).with_name("weights.npz")
PANEL = 32
"""The kernels read a matrix in panels of this many columns."""
WINOGRAD = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
"""The transform of a filter of three taps that goes with the kernels' transform of six pixels."""

Weights = dict[str, Floats]


class Activations(NamedTuple):
    """Values by row, column and channel."""

    inside: Floats
    whole: Floats
    """`inside`, filled up with zeros to whole 4×4 tiles, and then with a border of one pixel."""

    @classmethod
    def zeros(cls, height: int, width: int, channels: int) -> Self:
        sides = (side + -side % 4 + 2 for side in (height, width))
        whole = grids.zeros((*sides, channels), np.float32)
        return cls(whole[1 : 1 + height, 1 : 1 + width], whole)


@dataclass(frozen=True)
class KernelLayers:
    """`network.Layers` for one picture."""

    weights: Weights
    """As `prepared` returns them."""
    hints: Floats
    team: Team
    width: int = _layers.WIDEST

    def run(self, planes: Floats) -> Floats:
        """The output's planes for the input's. A grey picture has only the first of those."""
        pixels = planes.transpose(1, 2, 0)
        return network.forward(self, Activations(pixels, pixels)).inside.transpose(2, 0, 1)

    def down(self, name: str, values: Activations) -> Activations:
        cells, panels = _cells(values.inside), self.weights[name]
        taps = panels.reshape(len(panels), 4, -1, PANEL)[:, :, : cells.shape[-1]]
        result = Activations.zeros(len(cells), cells.shape[1], len(panels) * PANEL)
        panels = grids.converted(taps, np.float32).reshape(len(panels), -1, PANEL)
        self._project(cells, panels, result.inside[:, :, None, None])
        return result

    def up(self, name: str, values: Activations, onto: Activations | None) -> Activations:
        height, width, _ = values.inside.shape
        onto = onto or Activations.zeros(2 * height, 2 * width, network.OUTPUTS)
        self._project(values.inside[:, :, None, None], self.weights[name], _cells(onto.inside))
        return onto

    def block(self, name: str, values: Activations) -> Activations:
        first, second = network.affine(self.weights, name, self.hints[None])[0]
        hidden = Activations.zeros(*values.inside.shape)
        self._convolve(values, self.weights[f"{name} first"], first, hidden, adds=False)
        self._convolve(hidden, self.weights[f"{name} second"], second, values, adds=True)
        return values

    def _project(self, source: Floats, panels: Floats, target: Floats) -> None:
        shape = len(source), source[0].size
        self.team.over_rows(_layers.project, shape, source, panels, target, self.width)

    def _convolve(
        self,
        source: Activations,
        panels: Floats,
        affine: Floats,
        target: Activations,
        *,
        adds: bool,
    ) -> None:
        height, width, channels = target.inside.shape
        affine[0] += 1

        def convolve(start: int, stop: int) -> None:
            room = grids.zeros((_layers.ROOM, channels), np.float32)
            _layers.convolve(
                source.whole, panels, affine, target.whole, adds, room, self.width, start, stop
            )

        self.team.check()
        self.team.over_rows(convolve, (len(target.whole) // 4, target.whole[0].size))
        target.whole[1 + height :] = target.whole[:, 1 + width :] = 0


def prepared(weights: Weights) -> Weights:
    """Weights of `network.shapes`, in the form that the kernels read."""

    def prepare(name: str, array: Floats) -> Floats:
        if array.ndim == 2:
            return array
        if name.startswith("block"):
            taps = array.transpose(2, 3, 1, 0).reshape(9, -1)
            transform = np.kron(WINOGRAD, WINOGRAD).astype(np.float32)
            matrix: Floats = (transform @ taps).reshape(36, *array.shape[:2])
        else:
            matrix = array.transpose(0, 2, 3, 1).reshape(len(array), -1)
            matrix = matrix.T if name.startswith("down") else matrix
        return grids.converted(
            matrix.reshape(*matrix.shape[:-1], -1, PANEL).swapaxes(-2, -3), np.float32
        )

    return {name: prepare(name, array) for name, array in weights.items()}


def load(path: Path) -> Weights:
    """Each array is stored as 8-bit integers, with a scale for each entry of its first axis."""
    with np.load(path) as stored:
        return {name: stored[name] * stored[f"{name} scale"] for name in network.shapes()}


@cache
def fitted() -> Weights:
    return prepared(load(FILE))


def _cells(values: Floats) -> Floats:
    """A view by row and column of 2×2 cells, and then by row, column and channel within one."""
    height, width, channels = values.shape
    return values.reshape(height // 2, 2, width // 2, 2, channels).swapaxes(1, 2)
