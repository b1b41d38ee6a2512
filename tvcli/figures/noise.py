"""Draw the spectrum of measured noise, and its level against brightness."""

from collections.abc import Mapping
from io import BytesIO
from itertools import cycle

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tvcli.figures import style
from tvcli.figures.convergence import COLOURS, LEGEND_ROWS, METADATA, SETTINGS
from tvcli.noise import Noise

CYCLES = np.linspace(0, 0.5, 129)
"""Frequencies in cycles per pixel."""


def draw(channels: Mapping[str, Noise], format: str) -> bytes:
    """Two charts side by side, with a colour for each named channel."""
    stream = BytesIO()
    with matplotlib.style.context(["default", SETTINGS]):
        figure = Figure((10, 4), dpi=130, layout="constrained")
        spectrum, curve = figure.subplots(1, 2)
        entries = []
        for (name, noise), colour in zip(channels.items(), cycle(COLOURS)):
            for dashes, (fy, fx) in {"-": (0 * CYCLES, CYCLES), "--": (CYCLES, 0 * CYCLES)}.items():
                amplitude = noise.sigma * np.sqrt(noise.power(2 * fy, 2 * fx))
                spectrum.plot(CYCLES, amplitude, color=colour, linestyle=dashes)
            if noise.curve is None:
                curve.axhline(noise.sigma, color=colour)
            else:
                values, variances = noise.measured_curve
                curve.plot(values, noise.sigma * np.sqrt(variances), "o-", color=colour, ms=3)
            entries.append(Line2D([], [], color=colour, label=f"{name}, σ = {noise.sigma:.3g}"))

        directions = {"along rows": "-", "along columns": "--"}.items()
        spectrum.legend(
            handles=[Line2D([], [], color=style.INK, ls=ls, label=name) for name, ls in directions],
            frameon=False,
        )
        spectrum.set(title="Spectrum", xlabel="Cycles per pixel", xlim=(0, 0.5))
        spectrum.set_ylabel("σ of white noise with the same power")
        curve.set(title="Level against brightness", xlabel="Value in the channel", ylabel="σ")
        for chart in (spectrum, curve):
            chart.set_ylim(0, 1.1 * chart.get_ylim()[1])
        figure.legend(handles=entries[:LEGEND_ROWS], loc="outside right upper", frameon=False)
        figure.savefig(stream, format=format, metadata=METADATA[format])
    return stream.getvalue()
