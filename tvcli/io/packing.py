"""Samples that are not a whole number of bytes."""

from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from tvcli.picture.disk import blocks
from tvcli.picture.document import Picture


def low_depth(picture: Picture) -> int | None:
    """The 1, 2 or 4 bits that a grey picture came with, if they still hold every value."""
    bits = picture.metadata.bits
    return bits if bits in (1, 2, 4) and picture.size("S") == 1 and fits(picture, bits) else None


def fits(picture: Picture, bits: int) -> bool:
    """Whether a picture came with a low depth of `bits`, and that still holds every value.

    Smoothing usually makes levels between the old ones, and then all 8 bits are written.
    """
    if picture.metadata.bits != bits or picture.pixels.dtype != np.uint8:
        return False
    return not any((block % step(bits)).any() for block in blocks(picture.pixels))


def step(bits: int) -> int:
    """The distance between the levels of a low depth, on the scale of 0 to 255."""
    return 255 // ((1 << bits) - 1)


def pack(rows: NDArray[Any], bits: int) -> NDArray[np.uint8]:
    """Rows of samples as rows of bytes, with the most significant bit first."""
    samples = np.ascontiguousarray(rows, np.min_scalar_type((1 << bits) - 1))
    packed = imagecodecs.packints_encode(samples, bits, runlen=rows.shape[1])
    return np.frombuffer(packed, np.uint8).reshape(len(rows), -1)
