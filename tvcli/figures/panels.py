"""The preview of an image: three panels of the whole, above three of a detail."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image, ImageDraw

from tvcli.figures import style
from tvcli.figures.pair import INPUT, REMOVED, RESULT, PicturePair
from tvcli.figures.style import HEADING, MARGIN
from tvcli.picture.windows import Window
from tvcli.solvers.base import Floats

# A panel's side, in pixels. Images are brought between these by whole factors, because any other
# resampling would put a pattern of its own into the noise.
SMALLEST_PANEL, LARGEST_PANEL = 320, 640
ZOOM = 4


class Framing(NamedTuple):
    """How a picture fits a panel, and which detail of it is enlarged."""

    shrink: int
    grow: int
    zoom: int
    """The enlargement of the detail."""
    width: int
    """The width of a panel."""
    window: Window
    whole: Floats
    """The picture reduced by `shrink`."""

    @classmethod
    def of(
        cls, pair: PicturePair, largest_side: int = LARGEST_PANEL, at: tuple[int, int] | None = None
    ) -> Self:
        side = max(pair.shape)
        shrink, grow = math.ceil(side / largest_side), math.ceil(SMALLEST_PANEL / side)
        zoom = max(ZOOM, 2 * grow)
        whole, removed = pair.reduced(shrink)
        width = max(SMALLEST_PANEL, whole.shape[2] * grow)
        size = max(1, width * 3 // 4 // zoom), math.ceil(width / zoom)
        if at:
            corner = [centre - length // 2 for centre, length in zip(at[::-1], size, strict=True)]
        else:
            # About as much noise goes everywhere, so the most goes where detail went with it.
            interest = removed if 0 < removed.max() < math.inf else _edges(whole[RESULT])
            corner = _richest_corner(interest, shrink, size)
        window = tuple(map(_span, corner, size, pair.shape))
        return cls(shrink, grow, zoom, width, window, whole)


def draw(pair: PicturePair, at: tuple[int, int] | None = None) -> Image.Image:
    rows, columns = pair.shape
    shrink, grow, zoom, width, window, whole = Framing.of(pair, at=at)
    detail = pair.read(window)
    scale = grey_scale(whole, detail, pair.white)
    caption = footer(pair, *scale)

    upper = MARGIN // 2 + HEADING
    lower = upper + whole.shape[1] * grow + HEADING + MARGIN // 2
    bottom = lower + detail.shape[1] * zoom + (HEADING if caption else MARGIN)
    sheet = Image.new("RGB", (3 * width + 4 * MARGIN, bottom), style.PAPER)
    lefts = [MARGIN + layer * (width + MARGIN) for layer in range(3)]

    # Averaging weakens noise, so what a reduced view shows as removed needs a scale of its own.
    amplitudes = _amplitude(whole[REMOVED]), _amplitude((detail if shrink > 1 else whole)[REMOVED])
    for layers, factor, top, amplitude in zip(
        (whole, detail), (grow, zoom), (upper, lower), amplitudes, strict=True
    ):
        for layer, left in enumerate(lefts):
            ends = (-amplitude or -1, amplitude or 1) if layer == REMOVED else scale
            panel = paint(layers[layer], *ends, factor)
            sheet.paste(panel.crop((0, 0, min(width, panel.width), panel.height)), (left, top))
        note = f"grey is 0, range ±{amplitude:g}" if amplitude else "nothing"
        style.heading(sheet, lefts[REMOVED], top, "Removed", note)
        style.heading(sheet, lefts[RESULT], top, "Result")
    for layer in INPUT, RESULT:
        outline(sheet, lefts[layer], upper, window, grow / shrink)

    shown = f" at 1:{shrink}" if shrink > 1 else f" at {grow}x" if grow > 1 else ""
    style.heading(sheet, MARGIN, upper, "Input", f"{columns}x{rows}{shown}")
    place = f"{zoom}x, from x {window[1].start}, y {window[0].start}"
    style.heading(sheet, MARGIN, lower, "Input", f"detail at {place}")
    style.heading(sheet, MARGIN, bottom, note=caption)
    return sheet


def footer(pair: PicturePair, black: float, white: float) -> str:
    sentences = [f"Showing {pair.caption}."] if pair.caption else []
    if (black, white) != (0, pair.white):
        dark, light = (style.number(end, (white - black) / 100) for end in (black, white))
        sentences.append(f"Black is {dark} and white is {light}.")
    return " ".join(sentences)


def _edges(result: Floats) -> Floats:
    grey = result.mean(axis=-1)
    down = np.nan_to_num(np.diff(grey, axis=0, append=grey[-1:]))
    across = np.nan_to_num(np.diff(grey, axis=1, append=grey[:, -1:]))
    return np.asarray(np.hypot(down, across))


def _richest_corner(interest: Floats, shrink: int, size: tuple[int, int]) -> list[int]:
    """The top left corner of the window of `size` that holds the most of `interest`."""
    for length in size:
        span = min(len(interest), math.ceil(length / shrink))
        # The middle counts most, so that the detail lies inside the window and not along its side.
        weights = np.hanning(span + 2)[1:-1]
        interest = np.einsum("ijk,k->ji", sliding_window_view(interest, span, axis=0), weights)
    return [int(at) * shrink for at in np.unravel_index(np.argmax(interest), interest.shape)]


def _span(start: int, length: int, whole: int) -> slice:
    """`length` pixels from `start`, moved so as to lie inside the picture."""
    start = max(0, min(start, whole - length))
    return slice(start, min(start + length, whole))


def grey_scale(whole: Floats, detail: Floats, white: float) -> tuple[float, float]:
    """The values shown as black and white: the type's own, unless the data is far from them."""
    result = whole[RESULT][~np.isnan(whole[RESULT])]
    if not result.size:
        return 0, white
    least, most = np.percentile(result, [0.1, 99.9], method="nearest", overwrite_input=True)
    if least >= -0.1 * white and most <= 1.1 * white and most - least >= white / 4:
        return 0, white
    # The detail holds the input's noise at full strength, which should not be clipped away.
    if (noisy := detail[INPUT][~np.isnan(detail[INPUT])]).size:
        low, high = np.percentile(noisy, [1, 99], method="nearest")
        least, most = min(least, low), max(most, high)
    if least == most:
        return min(0, least), max(white, most)
    return float(least), float(most)


def _amplitude(removed: Floats) -> float:
    """A round size that nearly all of what was removed stays within."""
    sizes = np.abs(removed)
    sizes = sizes[sizes > 0]
    return float(f"{np.percentile(sizes, 99.5, overwrite_input=True):.2g}") if sizes.size else 0.0


def paint(values: Floats, black: float, white: float, factor: int) -> Image.Image:
    """`values` enlarged by `factor`, with a chequerboard where they are missing."""
    levels = np.clip(values, black, white)
    levels -= black
    levels *= 255 / (white - black)
    missing = np.isnan(levels).any(axis=-1)
    levels[missing] = 0
    pixels = np.broadcast_to(np.rint(levels).astype(np.uint8), (*missing.shape, 3))
    pixels = pixels.repeat(factor, 0).repeat(factor, 1)
    rows, columns = np.nonzero(missing.repeat(factor, 0).repeat(factor, 1))
    pixels[rows, columns] = np.where((rows // 8 + columns // 8) % 2, 204, 240)[:, None]
    return Image.fromarray(pixels)


def outline(sheet: Image.Image, left: int, top: int, window: Window, scale: float) -> None:
    """Mark the detail's place, in two colours so that it shows on any picture."""
    (y0, y1), (x0, x1) = ((part.start * scale, part.stop * scale) for part in window)
    for colour, out, thickness in (style.PAPER, 4, 4), (style.ACCENT, 3, 2):
        box = left + x0 - out, top + y0 - out, left + x1 + out - 1, top + y1 + out - 1
        ImageDraw.Draw(sheet).rectangle(box, outline=colour, width=thickness)
