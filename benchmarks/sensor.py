"""A made-up camera, and its raw files."""

from io import BytesIO

import numpy as np
import tifffile

BLACK, WHITE = 512, 16383
GAINS = np.array([2.0, 1.0, 1.6])
"""The white balance of the made-up camera, whose colours are otherwise those of sRGB."""


def mosaic_of(linear: np.ndarray) -> np.ndarray:
    """What the camera's RGGB sensor records of linear RGB from 0 to 1, before rounding."""
    rows, columns = np.indices(linear.shape[:2])
    colours = rows % 2 + columns % 2
    return BLACK + (WHITE - BLACK) * (linear / GAINS)[rows, columns, colours]


def dng_bytes(mosaic: np.ndarray, orientation: int = 1) -> bytes:
    from_xyz = [32406, -15372, -4986, -9689, 18758, 415, 557, -2040, 10570]
    tags = [
        (271, "s", 0, "Acme"),
        (272, "s", 0, "Box 1"),
        (274, "H", 1, orientation),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50714, "H", 1, BLACK),
        (50717, "H", 1, WHITE),
        (50721, "2i", 9, [term for value in from_xyz for term in (value, 10000)]),
        (50728, "2I", 3, [term for gain in GAINS for term in (100, round(100 * gain))]),
        (50778, "H", 1, 21),
    ]
    samples = np.rint(mosaic).clip(0, WHITE).astype(np.uint16)
    options = {"photometric": "cfa", "metadata": None, "subfiletype": 0, "extratags": tags}
    tifffile.imwrite(stream := BytesIO(), samples, **options)
    return stream.getvalue()
