"""The shape of the network, which is written once for running it and for fitting it.

It is a U-Net (Ronneberger, Fischer and Brox, "U-Net: convolutional networks for biomedical image
segmentation") of residual blocks, at a half, a quarter and an eighth of the picture's size. Hints
about the whole picture set the gain and the bias of each convolution, as in Perez and others,
"FiLM: visual reasoning with a general conditioning layer".
"""

from typing import Any, Protocol, TypeVar

Array = TypeVar("Array")

INPUTS, OUTPUTS, HINTS = 11, 8, 25
WIDTHS = 32, 64, 96
"""The channels at each size."""
BLOCKS = (1, 1), (1, 2), (2, 0)
"""The residual blocks at each size, on the way down and on the way up."""
HIDDEN = 32
"""The hints are mixed into this many numbers."""
MULTIPLE = 16
"""A picture's sides are made multiples of this. Tiles start on the same grid."""


class Layers(Protocol[Array]):
    def down(self, name: str, values: Array) -> Array:
        """Multiply each 2×2 pixels by a matrix, into one pixel."""

    def up(self, name: str, values: Array, onto: Array | None) -> Array:
        """Multiply each pixel by a matrix, into 2×2 pixels, and add those to `onto`."""

    def block(self, name: str, values: Array) -> Array:
        """Convolve, rectify, convolve again, and add that to `values`."""


def forward(layers: Layers[Array], values: Array, level: int = 0, onto: Any = None) -> Array:
    """Go down to `level` and all that lies below it, and come back up."""
    before, after = BLOCKS[level]
    values = layers.down(f"down {level}", values)
    for block in range(before):
        values = layers.block(f"block {level}.{block}", values)
    if level + 1 < len(WIDTHS):
        values = forward(layers, values, level + 1, onto=values)
    for block in range(before, before + after):
        values = layers.block(f"block {level}.{block}", values)
    return layers.up(f"up {level}", values, onto)


def affine(weights: dict[str, Any], name: str, hints: Any) -> Any:
    """For each row of hints, the gain less 1 and the bias of both of a block's convolutions."""
    hidden = (hints @ weights["hints"].T).clip(0)
    return (hidden @ weights[f"{name} affine"].T).reshape(len(hints), 2, 2, -1)


def shapes() -> dict[str, tuple[int, ...]]:
    """The shape of each array of weights, with the channels of the smaller size first."""
    found: dict[str, tuple[int, ...]] = {"hints": (HIDDEN, HINTS)}
    for level, width in enumerate(WIDTHS):
        found[f"down {level}"] = width, (INPUTS, *WIDTHS)[level], 2, 2
        found[f"up {level}"] = width, (OUTPUTS, *WIDTHS)[level], 2, 2
        for block in range(sum(BLOCKS[level])):
            name = f"block {level}.{block}"
            found[f"{name} first"] = found[f"{name} second"] = width, width, 3, 3
            found[f"{name} affine"] = 4 * width, HIDDEN
    return found
