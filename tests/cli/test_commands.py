"""One file through each restoring command: the picture, the summary and the help."""

import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import jsonschema
import numpy as np
import pytest

import tvcli
from tests.cli.support import COMMANDS, SCHEMA, log_of, png, process, read
from tests.images import as_uint8, noisy, scene


@pytest.mark.parametrize("command", COMMANDS)
def test_a_picture_a_log_and_one_line(cli, command):
    pixels = png("noisy.png", 64)
    ran = cli(command, "noisy.png", "-o", "new/folder/clean.png")
    assert (ran.status, ran.out) == (0, "")
    said = "strong noise, smoothed .*" if command == "denoise" else r"noise [\d.]+, \w+ .*cycles?"
    assert re.fullmatch(rf"noisy.png -> \S+clean.png: {said}, .* s\n", ran.err)
    expected = getattr(tvcli, command.replace("-", "_"))(pixels).image
    np.testing.assert_array_equal(read("new/folder/clean.png"), expected)

    log = log_of("new/folder/clean.png")
    jsonschema.validate(log, SCHEMA)
    assert (log["method"], log["converged"], log["tiled"]) == (command, True, False)
    assert (
        log["input"].items() >= {"path": "noisy.png", "shape": [64, 64], "dtype": "uint8"}.items()
    )
    (solve,) = log["solves"]
    assert solve["sigma"] == pytest.approx(20, rel=0.15)
    assert solve["history"][-1]["iteration"] == solve["iterations"]


def test_not_converging_warns_and_under_strict_writes_no_image(cli):
    png("a.png")
    short = ["--tol", 1e-9, "--max-iter", 1]
    ran = cli("dual-fas", "a.png", "-o", "b.png", "-q", *short)
    assert ran.status == 0
    assert re.fullmatch(r"warning: a.png: not converged.*\n", ran.err)
    assert log_of("b.png")["converged"] is False

    ran = cli("dual-fas", "a.png", "-o", "c.png", "--strict", *short)
    assert ran.status == 3
    assert re.fullmatch(r"error: a.png: not converged.*\n", ran.err)
    assert not Path("c.png").exists()
    assert log_of("c.png")["output"]["sha256"] is None


@pytest.mark.parametrize("command", COMMANDS)
def test_a_weight_that_changes_nothing_suggests_a_percentage(cli, command):
    png("a.png")
    assert "write 10%" in cli(command, "a.png", "-o", "b.png", "--weight", 0.1).err
    assert "warning" not in cli(command, "a.png", "-o", "b.png", "--weight", 0).err


def test_quiet_and_verbose(cli):
    png("a.png")
    assert cli("denoise", "a.png", "-o", "b.png", "-q").err == ""
    assert "stop: tolerance" in cli("denoise", "a.png", "-o", "b.png", "-v").err


def test_variables_give_defaults_and_flags_override_them(cli, monkeypatch):
    png("a.png")
    monkeypatch.setenv("TVCLI_STRENGTH", "2")
    monkeypatch.setenv("TVCLI_MAX_ITER", "500")
    monkeypatch.setenv("TVCLI_QUIET", "1")
    assert cli("denoise", "a.png", "-o", "b.png").err == ""
    assert log_of("b.png")["options"].items() >= {"strength": 2, "max_iter": 500}.items()
    assert cli("denoise", "a.png", "-o", "b.png", "--weight", 9, "--max-iter", 400).status == 0
    assert log_of("b.png")["options"] == {"weight": "9", "max_iter": 400, "format": "png"}
    monkeypatch.setenv("TVCLI_IN_PLACE", "1")
    assert cli("denoise", "a.png").status == 2


def test_help_teaches_and_loads_nothing_heavy():
    script = """
import sys
from tvcli.cli.main import run, tvcli
for name in tvcli.list_commands(None):
    assert run([name, "--help"]) == 0
assert run(["--help"]) == run(["--version"]) == 0
assert not {"numpy", "scipy", "rich", "PIL"} & set(sys.modules)
"""
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert shown.returncode == 0, shown.stderr
    *pages, overview = shown.stdout.split("Usage:")[1:]
    assert len(pages) == 12
    assert all("Examples:" in page for page in pages)
    assert overview.endswith(f"tvcli {tvcli.__version__}\n")


def test_a_plain_png_run_loads_no_library_that_it_does_not_need():
    png("a.png")
    script = """
import sys
from tvcli.cli.main import run
assert run(["denoise", "a.png", "-o", "b.png"]) == 0
print(*{"scipy", "rich", "tifffile", "matplotlib", "distributed"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""


def test_completion(cli, monkeypatch):
    assert "_TVCLI_COMPLETE=bash_complete" in cli("completion", "bash").out
    monkeypatch.setenv("_TVCLI_COMPLETE", "bash_complete")
    for words, offer in [
        ("du", "dual-fas"),
        ("roe --max-m", "--max-memory"),
        ("roe --format ti", "tiff"),
    ]:
        monkeypatch.setenv("COMP_WORDS", f"tvcli {words}")
        monkeypatch.setenv("COMP_CWORD", str(len(words.split())))
        assert process(text=True).stdout == f"plain,{offer}\n"


def test_a_variable_yields_to_what_was_typed_and_is_named_in_errors(cli, monkeypatch):
    png("a.png")
    monkeypatch.setenv("TVCLI_FORMAT", "tiff")
    monkeypatch.setenv("TVCLI_WEIGHT", "-1")
    assert cli("roe", "a.png", "-o", "b.png", "--lambda", 0.1).status == 0
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")
    assert cli("roe", "a.png", "-o", "b.png").err.startswith("error: TVCLI_WEIGHT must be")
    monkeypatch.setenv("TVCLI_MAX_ITER", "x")
    assert "TVCLI_MAX_ITER" in cli("roe", "a.png", "-o", "b.png").err
    monkeypatch.setenv("TVCLI_JOBS", "0")
    assert cli("noise", "a.png").err.startswith("error: TVCLI_JOBS must be")


def test_a_stated_type_is_filled_by_twelve_bits(cli):
    Path("a.pgm").write_text("P2 3 1 4095 0 819 4095\n")
    assert "--dtype uint16" in cli("denoise", "a.pgm", "-o", "b.png", "--weight", 0).err
    assert read("b.png").tolist() == [[0, 819, 4095]]
    assert (
        cli("denoise", "a.pgm", "-o", "b.png", "--weight", 0, "--dtype", "uint16", "-q").err == ""
    )
    assert read("b.png").tolist() == [[0, 13107, 65535]]


def test_the_bar_rises_from_measuring_to_the_last_cycle(cli, monkeypatch):
    png("a.png", 64)
    bar = Mock()
    monkeypatch.setattr("tvcli.cli.messages.on_terminal", lambda: True)
    monkeypatch.setattr("tvcli.cli.progress._make_bar", lambda: bar)
    cli("denoise", "a.png", "-o", "b.png")
    updates = [call.kwargs for call in bar.update.call_args_list]
    statuses = [each["status"] for each in updates if "status" in each]
    shares = [each["completed"] for each in updates if "completed" in each]
    assert (statuses[0], statuses[-1][:5]) == ("measure", "cycle")
    assert (shares, shares[0], shares[-1]) == (sorted(shares), 0, 1)


@pytest.mark.parametrize(
    ("sigma", "flags", "said"),
    [
        (3, [], "light noise, smoothed with the fast method"),
        (40, ["--best"], "heavy noise, removed with the best method"),
        (8, ["--weight", 0], "not smoothed"),
        (8, ["-v"], r"noise [\d.]+, weight [\d.]+, \d+ cycles, gap"),
    ],
)
def test_denoise_speaks_plainly_unless_it_is_verbose(cli, sigma, flags, said):
    np.save("a.npy", as_uint8(noisy(scene(128), sigma)))
    assert re.match(f"a.npy -> b.npy: {said}", cli("denoise", "a.npy", "-o", "b.npy", *flags).err)


def test_the_help_and_the_readme_begin_with_the_same_command(cli):
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    shown, written = (
        re.search(r"^ *(tvcli denoise [^#\n]*)", text, re.MULTILINE)[1].strip()
        for text in (cli("--help").out, readme)
    )
    assert shown == written
