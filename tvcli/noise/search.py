"""The minimum of a smooth function that is costly to evaluate."""

import math
from collections.abc import Callable

STEP = math.log(1.35)
LIMIT = math.log(20)


def minimise(function: Callable[[float], float]) -> float:
    """Walk downhill from 0 until three close points hold a minimum, and take their vertex.

    The walk ends at ±`LIMIT`. Three trials do where the minimum is within a step of 0.
    """
    values = {x: function(x) for x in (0.0, STEP)}
    while True:
        points = sorted(values)
        lowest = min(values, key=values.__getitem__)  # Of equal values this takes the earliest.
        place = points.index(lowest)
        if place in (0, len(points) - 1):
            if abs(lowest) == LIMIT:
                return lowest
            stride = max(STEP, abs(lowest) - STEP)
            x = max(lowest - stride, -LIMIT) if place == 0 else min(lowest + stride, LIMIT)
        else:
            left, right = points[place - 1] - lowest, points[place + 1] - lowest
            wider = max(left, right, key=abs)
            if abs(wider) < 1.5 * STEP:
                rises = [values[points[place + side]] - values[lowest] for side in (-1, 1)]
                return lowest + _vertex(left, right, *rises)
            x = lowest + wider / 2
        values[x] = function(x)


def _vertex(a: float, b: float, at_a: float, at_b: float) -> float:
    """The lowest point of the parabola through (0, 0), (a, at_a) and (b, at_b)."""
    bend = at_a * b - at_b * a
    return (at_a * b * b - at_b * a * a) / (2 * bend) if bend > 0 else 0.0
