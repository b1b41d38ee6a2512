"""Present a Bayer mosaic as four half-size channels, so that its colours are never mixed."""

import threading
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import OptionError, message
from tvcli.noise import Sample, is_mosaic
from tvcli.noise.sample import GLANCE
from tvcli.picture.layout import Pixels
from tvcli.restore.planes.split import Grid, split

if TYPE_CHECKING:
    from tvcli.restore.method import Method

PHASES = ("top left", "top right", "bottom left", "bottom right")
NOTICE = message(
    "this looks like a Bayer mosaic, so its four phases were denoised apart; "
    "give {bayer:True} to confirm that, or {bayer:False} to treat it as grey"
)


def wanted(method: "Method", grid: Grid, dtype: np.dtype[Any]) -> bool:
    """Whether the picture is to be treated as a mosaic.

    A given weight states the whole problem, so a mosaic is then not looked for.
    """
    possible = grid.size("S") == grid.size("C") == 1 and min(grid.shape[-2:]) >= 2
    if method.bayer and not (possible and method.traits.only_denoises):
        cause = "needs a grey image" if method.traits.only_denoises else "is for denoising only"
        raise OptionError("bayer", f"{cause}; leave it out")
    if method.bayer is not None:
        return method.bayer
    if not (possible and method.traits.only_denoises and method.weight is None):
        return False
    (planes,) = split(grid, "separate", dtype)
    return is_mosaic(Sample.of(planes, GLANCE))


def phases(grid: Grid) -> Grid:
    """`grid` with the four phases of its mosaic along a C axis."""
    layout = grid.layout
    spacing = layout.spacing and (layout.spacing[0], 2 * layout.spacing[1], 2 * layout.spacing[2])
    # The JPEG tables describe blocks of the whole mosaic, and say nothing about one phase.
    axes = "C" + layout.axes.replace("C", "Q")
    apart = replace(layout, axes=axes, spacing=spacing, jpeg=None)
    return replace(grid, pixels=PhaseView(grid.pixels, layout.axes), layout=apart, names=PHASES)


class PhaseView:
    """An array whose first index is the phase, and whose Y and X count every second pixel.

    Where a side is odd, the shorter phases repeat their last line.
    """

    def __init__(self, mosaic: Pixels, axes: str) -> None:
        self._mosaic, self._axes = mosaic, axes
        sizes = zip(axes, mosaic.shape, strict=True)
        self.shape = (4, *((size + 1) // 2 if axis in "YX" else size for axis, size in sizes))
        self.dtype = mosaic.dtype
        self._writing = threading.Lock()

    def __getitem__(self, key: Any, /) -> NDArray[Any]:
        window, inside, lacking = self._locate(key, reading=True)
        block = self._mosaic[window][inside]
        return np.pad(block, [(0, extra) for extra in lacking], "edge") if any(lacking) else block

    def __setitem__(self, key: Any, value: Any, /) -> None:
        window, inside, _ = self._locate(key, reading=False)
        # An array on disk takes no steps, so the other phases are read and written back too.
        with self._writing:
            block = self._mosaic[window]
            part = block[inside]
            part[...] = value[tuple(map(slice, part.shape))]
            if not isinstance(self._mosaic, np.ndarray):
                self._mosaic[window] = block

    def _locate(
        self, key: Any, *, reading: bool
    ) -> tuple[tuple[Any, ...], tuple[slice, ...], list[int]]:
        """The mosaic's window, the phase's pixels in it, and how many lines the phase lacks."""
        offsets = dict(zip("YX", divmod(key[0], 2), strict=True))
        window, inside, lacking = [], [], []
        for axis, part, size in zip(self._axes, key[1:], self._mosaic.shape, strict=True):
            step, extra = 1, 0
            if axis in offsets:
                start, stop, _ = part.indices((size + 1) // 2)
                lines = range(offsets[axis], size, 2)
                held = lines[start:stop] or (lines[-1:] if reading else range(0))
                step, extra = 2, stop - start - len(held)
                part = slice(held.start, held[-1] + 1) if held else slice(0, 0)
            window.append(part)
            if isinstance(part, slice):
                inside.append(slice(None, None, step))
                lacking.append(extra)
        return tuple(window), tuple(inside), lacking
