import io
import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from tests.images import as_uint8, colour_scene, noisy
from tests.reference import psnr


def log(values=(0.5, 0.01, 1e-4), measure="gap", **fields):
    history = [
        {"iteration": n, "seconds": n / 10, "energy": 9.0 - n, measure: value}
        for n, value in enumerate(values)
    ]
    solve = {"plane": "gray", "parameters": {"tol": 1e-3}, "history": history}
    return json.dumps({"schema": 1, "method": "roe", "solves": [solve]} | fields)


@pytest.fixture
def charts(monkeypatch):
    """The charts of the figures that are saved."""
    saved, save = [], Figure.savefig

    def record(figure, *args, **kwargs):
        saved.extend(figure.axes)
        save(figure, *args, **kwargs)

    monkeypatch.setattr(Figure, "savefig", record)
    return saved


def test_a_real_log_has_a_curve_for_each_plane(cli, charts):
    Image.fromarray(as_uint8(noisy(colour_scene(32)))).save("in.png")
    assert cli("dual-fas", "in.png", "-o", "out.png", "--weight", 20).status == 0
    assert cli("plot", "out.png.json", "-o", "gap.png").status == 0
    *curves, tolerance = charts[0].lines
    solves = json.loads(Path("out.png.json").read_text())["solves"]
    for curve, solve in zip(curves, solves, strict=True):
        rows = [[row["iteration"], row["gap"]] for row in solve["history"]]
        assert curve.get_xydata().tolist() == rows
    assert (tolerance.get_ydata()[0], charts[0].get_yscale()) == (1e-3, "log")
    assert Path("gap.png").read_bytes().startswith(b"\x89PNG")


def test_roe_is_drawn_by_its_change_and_not_by_its_misfit(cli, charts):
    np.save("in.npy", noisy(colour_scene(32)[..., 0]))
    cli("roe", "in.npy", "-o", "out.npy", "--lambda", 0.05, "--steps", 5)
    cli("plot", "out.npy.json", "-o", "out.svg")
    assert (charts[0].get_ylabel(), len(charts[0].lines)) == ("Change", 1)


@pytest.mark.parametrize("against", ["iterations", "seconds"])
def test_a_short_run_stays_readable_beside_a_long_one(cli, charts, against):
    for cycles in (5, 20, 500):
        Path(f"{cycles}.json").write_text(log(np.geomspace(1, 1e-4, cycles + 1)))
    cli("plot", "5.json", "500.json", "--against", against, "-o", "far.svg")
    cli("plot", "5.json", "20.json", "--against", against, "-o", "near.svg")
    far, near = charts
    to_share = far.transData + far.transAxes.inverted()
    short, long = (to_share.transform(line.get_xydata()[[0, -1]])[:, 0] for line in far.lines[:2])
    assert short[0] == pytest.approx(0, abs=1e-9)
    assert 0.25 < short[1] < long[1] < 1
    assert near.get_xscale() == "linear"


def test_energy_against_seconds(cli, charts):
    Path("a.json").write_text(log())
    ran = cli("plot", "a.json", "-o", "-", "--energy", "--against", "seconds", "--format", "pdf")
    assert ran.out_bytes.startswith(b"%PDF")
    assert charts[0].lines[0].get_xydata().tolist() == [[0, 9], [0.1, 8], [0.2, 7]]


def test_seconds_include_the_choice_of_parameters(cli, charts):
    Path("a.json").write_text(log(seconds=1.3))
    cli("plot", "a.json", "-o", "out.svg", "--against", "seconds")
    assert charts[0].lines[0].get_xdata().tolist() == pytest.approx([1.1, 1.2, 1.3])


def test_only_the_energies_of_one_model_share_a_chart(cli, charts):
    for method in ("curvature", "denoise", "dual-fas"):
        Path(f"{method}.json").write_text(log(method=method))
    cli("plot", ".", "-o", "out.svg", "--energy")
    drawn = {chart.get_ylabel(): len(chart.lines) for chart in charts}
    assert drawn == {"Energy (curvature)": 1, "Energy (TV)": 2}


def test_psnr_puts_every_method_on_one_chart(cli, charts):
    clean = colour_scene(32) / 255
    image = noisy(255 * clean) / 255
    np.save("clean.npy", clean), np.save("in.npy", image)
    for model in ("tv", "tgv"):
        cli("denoise", "in.npy", "-o", f"{model}.npy", "--model", model, "--reference", "clean.npy")
    assert cli("plot", "tv.npy.json", "tgv.npy.json", "-o", "out.svg", "--psnr").status == 0
    (chart,) = charts
    for line, model in zip(chart.lines, ("tv", "tgv"), strict=True):
        ends = [psnr(255 * clean, 255 * each) for each in (image, np.load(f"{model}.npy"))]
        assert line.get_ydata()[[0, -1]].tolist() == pytest.approx(ends, abs=0.01)


def test_psnr_needs_a_reference(cli):
    Path("a.json").write_text(log())
    ran = cli("plot", "a.json", "-o", "out.svg", "--psnr")
    assert (ran.status, "--reference" in ran.err) == (1, True)


def test_unlike_measures_get_charts_of_their_own(cli, charts):
    Path("a.json").write_text(log([0.0]))
    Path("b.json").write_text(log([None, 1, 0], "change"))
    ran = cli("plot", ".", "-o", "out.svg")
    assert (ran.status, ran.err) == (0, "")
    assert [chart.get_ylabel() for chart in charts] == ["Relative duality gap", "Change"]
    np.testing.assert_array_equal(charts[1].lines[0].get_ydata(), [np.nan, 1, 0])


def test_names_stay_plain_text(cli):
    names = [r"$\frac$", "_hidden", "<b>&", "写真", "bell\a"]
    for name in names:
        Path(f"{name}.json").write_text(log())
    ran = cli("plot", ".", "-o", "out.svg")
    assert (ran.status, ran.err) == (0, "")
    texts = set(ElementTree.parse("out.svg").getroot().itertext())
    assert {f"{name.replace(chr(7), '?')} (roe)" for name in names} <= texts
    assert sum("$" in text for text in texts) == 1  # the axes' powers of ten are still typeset


def test_each_bad_log_gets_a_line_and_the_rest_are_drawn(cli, charts):
    bad = {
        "": "is not JSON",
        log()[:60]: "is not JSON",
        "[1]": "is not a tvcli log",
        log(schema=2): "has schema 2",
        log(solves=7): "is a damaged log",
        log(solves=[{"history": [{"gap": 1}]}]): "is a damaged log",
        log(["much"]): "is a damaged log",
        log(solves=[]): "records no gap",
    }
    for number, content in enumerate([*bad, log()]):
        Path(f"{number}.json").write_text(content)
    ran = cli("plot", ".", "-o", "out.svg")
    assert ran.status == 1
    for number, (line, words) in enumerate(zip(ran.err.splitlines(), bad.values(), strict=True)):
        assert line.startswith(f"error: {number}.json: {words}")
    assert len(charts[0].lines) == 2


@pytest.mark.parametrize(
    ("arguments", "status"),
    [("a.png.json -o a.png", 2), ("a.png.json -o b.txt", 2), ("a.png -o b.png", 1)],
)
def test_a_refusal_is_one_line_and_writes_nothing(cli, arguments, status):
    Path("a.png.json").write_text(log())
    Path("a.png").write_bytes(b"\x89PNG")
    ran = cli("plot", *arguments.split())
    assert (ran.status, ran.err.count("\n")) == (status, 1)
    assert Path("a.png").read_bytes() == b"\x89PNG"
    assert len(list(Path().iterdir())) == 2


def test_a_missing_extra_is_one_line(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    Path("a.json").write_text(log())
    ran = cli("plot", "a.json", "-o", "out.png")
    assert (ran.status, ran.err.count("\n")) == (1, 1)
    assert "pip install matplotlib" in ran.err


def test_a_log_too_long_to_hold_can_come_through_a_pipe(cli, charts, monkeypatch):
    monkeypatch.setattr("tvcli.batch.inputs.sources.HELD_IN_MEMORY", 16)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(log().encode())))
    assert cli("plot", "-", "-o", "gap.svg").status == 0
    assert charts[0].lines[0].get_ydata().tolist() == [0.5, 0.01, 1e-4]
