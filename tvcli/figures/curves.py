"""The preview of a signal: the result over the input, and what was removed, beside a detail."""

import math
from itertools import pairwise

import numpy as np
from PIL import Image, ImageDraw

from tvcli.figures import style
from tvcli.figures.pair import INPUT, REMOVED, RESULT, PicturePair
from tvcli.figures.style import HEADING, MARGIN
from tvcli.picture.windows import STRIP_PIXELS
from tvcli.solvers.base import Floats

COLOURS = {INPUT: "#aab2bb", RESULT: "#0b5cad", REMOVED: style.FAINT}
DETAIL_SHADE = "#fdeee3"
WIDTHS = 860, 380
HEIGHTS = 360, 160
GUTTER = 84
"""The room for the numbers beside a chart."""
DETAIL = 150
"""The most samples in the detail."""
SUPERSAMPLING = 3
"""Pillow's lines are jagged, so they are drawn this many times larger and then reduced."""


def draw(pair: PicturePair, at: tuple[int, int] | None = None) -> Image.Image:
    count = max(pair.shape)
    centre = max(at) if at else _largest_step(pair)
    length = min(count, DETAIL, max(8, count // 8))
    start = min(max(0, centre - length // 2), count - length)
    whole, detail = slice(0, count), slice(start, start + length)
    size = sum(WIDTHS) + 2 * GUTTER + 2 * MARGIN, sum(HEIGHTS) + 4 * HEADING + MARGIN // 2
    sheet = Image.new("RGB", size, style.PAPER)
    lefts = GUTTER, 2 * GUTTER + WIDTHS[0]
    tops = MARGIN // 2 + HEADING, MARGIN // 2 + 3 * HEADING + HEIGHTS[0]

    for part, shaded, left, width in zip(
        (whole, detail), (detail, None), lefts, WIDTHS, strict=True
    ):
        places, layers = _points(pair, part, width)
        for shown, top, height in zip(((INPUT, RESULT), (REMOVED,)), tops, HEIGHTS, strict=True):
            curves = {layer: layers[layer] for layer in shown}
            _chart(sheet, (left, top, width, height), part, places, curves, shaded)

    _legend(sheet, lefts[0], tops[0])
    style.heading(sheet, lefts[0] + 240, tops[0], note=pair.caption)
    style.heading(
        sheet, lefts[1], tops[0], "Detail", f"samples {detail.start} to {detail.stop - 1}"
    )
    style.heading(sheet, lefts[0], tops[1], "Removed", "input minus result")
    return sheet


def _read(pair: PicturePair, start: int, stop: int) -> Floats:
    """Samples of a signal that is one row or one column, as (layer, sample)."""
    window = tuple(slice(start, stop) if size > 1 else slice(None) for size in pair.shape)
    return pair.read(window)[..., 0].reshape(3, -1)


def _largest_step(pair: PicturePair) -> int:
    count = max(pair.shape)
    largest, centre = 0.0, count // 2
    for start in range(0, count - 1, STRIP_PIXELS):
        result = _read(pair, start, start + STRIP_PIXELS + 1)[RESULT]
        steps = np.nan_to_num(np.abs(np.diff(result)))
        if steps.max() > largest:
            largest, centre = steps.max(), start + int(steps.argmax())
    return centre


def _points(pair: PicturePair, part: slice, width: int) -> tuple[Floats, Floats]:
    """The sample numbers and the (layer, point) values that draw `part` at `width` pixels."""
    if part.stop - part.start <= 4 * width:
        return np.arange(part.start, part.stop, 1.0), _read(pair, part.start, part.stop)
    # Both extremes of each half pixel, so that a long signal keeps every spike.
    edges = np.linspace(part.start, part.stop, 2 * width + 1).astype(int)
    blocks = (_read(pair, start, stop) for start, stop in pairwise(edges))
    extremes = [pick.reduce(block, axis=1) for block in blocks for pick in (np.fmin, np.fmax)]
    return edges[:-1].repeat(2).astype(float), np.transpose(extremes)


def _legend(sheet: Image.Image, left: int, bottom: int) -> None:
    for title, colour in ("Input", COLOURS[INPUT]), ("Result", COLOURS[RESULT]):
        ImageDraw.Draw(sheet).line((left, bottom - 16, left + 24, bottom - 16), colour, 3)
        style.heading(sheet, left + 32, bottom, title)
        left += 110


def _chart(
    sheet: Image.Image,
    box: tuple[int, int, int, int],
    part: slice,
    places: Floats,
    curves: dict[int, Floats],
    shaded: slice | None,
) -> None:
    """Draw `curves`, by layer, over the samples `part`, in the box (left, top, width, height)."""
    left, top, width, height = box
    least, most = _limits(np.concatenate(list(curves.values())))
    first, count = int(part.start), int(part.stop - part.start)
    chart = Image.new("RGB", (width * SUPERSAMPLING, height * SUPERSAMPLING), style.PAPER)
    pen, letters = ImageDraw.Draw(chart), ImageDraw.Draw(sheet)

    def across(sample: float) -> float:
        return (sample - first + 0.5) / count * chart.width

    def down(value: float) -> float:
        return (most - value) / (most - least) * chart.height

    if shaded:
        pen.rectangle(
            (across(shaded.start - 0.5), 0, across(shaded.stop - 0.5), chart.height), DETAIL_SHADE
        )
    for value, label in _ticks(least, most, height // 40):
        pen.line((0, down(value), chart.width, down(value)), style.RULE, SUPERSAMPLING)
        letters.text(
            (left - 8, top + down(value) / SUPERSAMPLING), label, style.FAINT, style.font(14), "rm"
        )
    for value, label in _ticks(part.start, part.stop - 1, min(width // 60, count - 1)):
        pen.line((across(value), 0, across(value), chart.height), style.RULE, SUPERSAMPLING)
        place = left + across(value) / SUPERSAMPLING, top + height + 7
        letters.text(place, label, style.FAINT, style.font(14), "mt")
    for layer, values in curves.items():
        colour, thickness = COLOURS[layer], SUPERSAMPLING * (2 if layer == RESULT else 1)
        for run in _unbroken_parts(places, values):
            points = [(across(sample), down(value)) for sample, value in run]
            if len(points) == 1:
                pen.circle(points[0], thickness, colour)
            else:
                pen.line(points, colour, thickness, joint="curve")
    pen.rectangle(
        (0, 0, chart.width - 1, chart.height - 1), outline=COLOURS[INPUT], width=SUPERSAMPLING
    )
    sheet.paste(chart.reduce(SUPERSAMPLING), (left, top))


def _limits(values: Floats) -> tuple[float, float]:
    least, most = (float(np.nan_to_num(pick.reduce(values))) for pick in (np.fmin, np.fmax))
    room = max(0.06 * (most - least), 1e-7 * abs(most)) if most > least else 0.1 * abs(most) or 1
    return least - room, most + room


def _ticks(least: float, most: float, wanted: int) -> list[tuple[float, str]]:
    """No more than about `wanted` round values between two ends, with their labels."""
    if least == most:
        return [(least, str(least))]
    rough = (most - least) / wanted
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    multiples = range(math.ceil(least / step), math.floor(most / step) + 1)
    return [(n * step, style.number(n * step, step)) for n in multiples]


def _unbroken_parts(places: Floats, values: Floats) -> list[list[list[float]]]:
    """The (sample, value) points of each unbroken stretch of a curve."""
    stretches = np.split(np.column_stack([places, values]), np.flatnonzero(np.isnan(values)))
    return [run for points in stretches if (run := points[~np.isnan(points[:, 1])].tolist())]
