"""Recognise the Bayer mosaic of a colour sensor in a grey picture."""

import numpy as np

from tvcli.noise.sample import Sample

SIDE = 16
FEWEST_TILES = 16
FEWEST_VALUES = 8
"""A picture with fewer different values is a drawn pattern or is dithered."""
CONTRAST = 3
"""In a mosaic the colours typically differ this many times as much as the two greens do in three
tiles out of four. In any other picture the ratio is below 1."""

# A smooth window keeps the picture's edges and shading out of the highest frequency.
_WINDOW = np.sin(np.pi * (np.arange(SIDE) + 0.5) / SIDE) ** 2
_WAVES = np.array([_WINDOW, _WINDOW * (-1) ** np.arange(SIDE)])


def is_mosaic(sample: Sample) -> bool:
    """Whether two diagonal pixels of each 2×2 cell agree, and the other two differ from them.

    A mosaic of a grey scene after white balance is not found, and needs no special treatment.
    """
    if not sample.patches.size:
        return False
    planes = sample.patches.reshape(-1, *sample.patches.shape[-2:])
    down, across = (size // SIDE for size in planes.shape[1:])
    tiles = planes[:, : down * SIDE, : across * SIDE].reshape(len(planes), down, SIDE, across, SIDE)
    tiles = tiles.swapaxes(2, 3).reshape(-1, SIDE, SIDE)
    with np.errstate(over="ignore", invalid="ignore"):
        waves = _WAVES @ (tiles - tiles[:, :1, :1]) @ _WAVES.T
        columns, rows, chequers = waves[:, 0, 1], waves[:, 1, 0], waves[:, 1, 1]
        # The first two are the differences along the two diagonals of a cell.
        sizes = np.abs([rows + columns, rows - columns, 2**0.5 * chequers])
    sizes = sizes[:, sizes.max(axis=0) > 0]
    if sizes.shape[1] < FEWEST_TILES:
        return False
    # A sharp star leaves one diagonal alike too, but it is the other one in half of the tiles.
    middle, upper = np.sort(sizes)[:, np.array([2, 3]) * sizes.shape[1] // 4].T
    if CONTRAST * upper[:2].min() >= middle.max():
        return False
    return len(np.unique(tiles)) >= FEWEST_VALUES
