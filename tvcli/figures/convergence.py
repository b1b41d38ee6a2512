"""Draw convergence curves. This needs Matplotlib, which is an optional extra."""

import math
import warnings
from collections.abc import Sequence
from io import BytesIO
from itertools import chain
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, SymmetricalLogLocator

from tvcli.figures import MARK, style
from tvcli.figures.histories import History, RunLog

TITLES = {
    "gap": "Relative duality gap",
    "residual": "Residual",
    "change": "Change",
    "energy": "Energy",
    "iteration": "Iterations",
    "psnr": "PSNR in dB",
    "seconds": "Seconds since the run began",
}
# Okabe and Ito's colours, which stay apart for colour-blind readers, less the faint yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "osD^v"
DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
MARKED_ROWS = 60
"""The longest history in which every row gets a marker."""
LEGEND_ROWS = 16
LABEL_LENGTH = 60
SETTINGS = {
    "axes.formatter.use_mathtext": True,
    "svg.fonttype": "none",
    "svg.hashsalt": "tvcli",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": style.RULE,
}
# With no date in it, the same logs give the same file.
METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": MARK},
    "svg": {"Creator": MARK, "Date": None},
    "pdf": {"Creator": MARK, "CreationDate": None},
}
LOGARITHMIC_FROM = 5
"""The horizontal axis is logarithmic if one run is this many times as long as another."""


def draw(runs: Sequence[RunLog], against: str, kind: str, format: str) -> bytes:
    """Draw the curves of one `kind`. Each measure, and each model's energy, gets its own chart."""
    curves: dict[tuple[str, str], list[list[History]]] = {}
    for number, run in enumerate(runs):
        for measure, history in run.curves(kind):
            key = measure, history.model if kind == "energy" else ""
            curves.setdefault(key, [[] for _ in runs])[number].append(history)
    stream = BytesIO()
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # It is drawn as a box.
        figure = Figure((6.5, 0.6 + 3.8 * len(curves)), dpi=130)
        charts = figure.subplots(len(curves), squeeze=False, sharex=True)[:, 0]
        for chart, ((measure, model), histories) in zip(charts, curves.items(), strict=True):
            _chart(chart, runs, histories, against, measure)
            title = TITLES.get(measure, measure.replace("_", " ").capitalize())
            chart.set_ylabel(f"{title} ({model})" if model else title)
        by_run = zip(*curves.values(), strict=True)
        _horizontal_axis(charts[-1], [list(chain(*each)) for each in by_run], against)
        figure.savefig(stream, format=format, bbox_inches="tight", metadata=METADATA[format])
    return stream.getvalue()


def _horizontal_axis(chart: Axes, runs: Sequence[Sequence[History]], against: str) -> None:
    """A linear axis, unless that would squeeze a short run against its left side."""
    ends = (max(history.columns[against][-1] for history in run) for run in runs if run)
    lengths = [end for end in ends if end > 0]
    if lengths and max(lengths) >= LOGARITHMIC_FROM * min(lengths):
        # The first step stays linear, so that the start at 0 has a place.
        first = 1 if against == "iteration" else 10 ** math.floor(math.log10(min(lengths) / 3))
        chart.set_xscale("symlog", linthresh=first, linscale=0.3)
        decades = math.log10(max(lengths) / first)
        steps = [1, 2, 5] if decades < 3 else [1]
        ticks = SymmetricalLogLocator(base=10, linthresh=first, subs=steps)
        chart.set_xticks([0, *ticks.tick_values(first, max(lengths))])
        chart.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        chart.set_xlim(0, 1.15 * max(lengths))
        chart.set_xlabel(f"{TITLES[against]} (logarithmic)")
        return
    chart.set_xlabel(TITLES[against])
    chart.set_xlim(left=0)
    if against == "iteration":
        chart.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _chart(
    chart: Axes, runs: Sequence[RunLog], curves: list[list[History]], against: str, measure: str
) -> None:
    """Draw `measure` for the `curves` of each of `runs`."""
    entries: dict[str, Line2D] = {}
    drawn: list[History] = []
    for number, (run, histories) in enumerate(zip(runs, curves, strict=True)):
        planes = list(dict.fromkeys(history.plane for history in histories))
        named = 1 < len(planes) <= len(DASHES)
        for history in histories:
            plane = planes.index(history.plane) if named else 0
            # Colour tells the logs apart, or the planes of a lone log.
            marker, colour = divmod(number if len(runs) > 1 else plane, len(COLOURS))
            x, y = history.columns[against], history.columns[measure]
            (line,) = chart.plot(
                x,
                y,
                color=COLOURS[colour],
                linestyle=DASHES[plane if len(runs) > 1 else 0],
                linewidth=1.6 if len(histories) <= len(DASHES) else 0.8,
                marker=MARKERS[marker % len(MARKERS)],
                markersize=3.5,
                markevery=None if len(x) <= MARKED_ROWS else [-1],
            )
            what = f"{run.method}, {history.plane}" if named else run.method
            entries.setdefault(f"{_shortened(run.name)} ({what})", line)
        drawn += histories

    # A solve that is exact from the start has nothing that a logarithmic axis can show.
    positive = any(value > 0 for history in drawn for value in history.columns[measure])
    if positive and measure not in ("energy", "psnr"):
        chart.set_yscale("log", nonpositive="clip")
        # A change is in the file's units, and a tolerance is relative.
        for tol in {history.tol for history in drawn if history.tol and measure != "change"}:
            entries["tolerance"] = chart.axhline(tol, color=style.FAINT, linestyle=":", linewidth=1)
    _legend(chart, entries)


def _legend(chart: Axes, entries: dict[str, Line2D]) -> None:
    if len(entries) > LEGEND_ROWS:
        more = {f"and {len(entries) - LEGEND_ROWS + 1} more": Line2D([], [], linestyle="")}
        entries = dict(list(entries.items())[: LEGEND_ROWS - 1]) | more
    # The legend goes beside the chart, to hide no curve. The saved figure grows to hold it.
    legend = chart.legend(
        list(entries.values()),
        [""] * len(entries),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=9,
        handlelength=3.5,
    )
    # The labels are set last, since some versions leave out one that starts with an underscore.
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set_text("".join(letter if letter.isprintable() else "?" for letter in label))
        text.set_parse_math(False)  # Dollar signs in a file's name must not start a formula.


def _shortened(name: str) -> str:
    half = LABEL_LENGTH // 2
    return name if len(name) <= LABEL_LENGTH else f"{name[: half - 1]}…{name[-half:]}"
