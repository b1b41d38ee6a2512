"""--update: what is skipped, and what is done again."""

import os
from pathlib import Path

import pytest
from PIL import Image

from tests.cli.support import QUICK, png, read, report_of, stack, store, tree


@pytest.mark.usefixtures("photos")
def test_update_redoes_exactly_what_has_changed(cli):
    def redone(*options, command="denoise"):
        ran = cli(command, "in", "-r", "-o", "out", "--update", "--report", "r.jsonl", *options)
        assert ran.status == 0
        return [line["input"][3:] for line in report_of("r.jsonl") if line["status"] == "done"]

    everything = ["a.png", "b.PNG", "sub/c.png"]
    assert redone(*QUICK) == everything
    os.utime("in/a.png")
    assert redone(*QUICK, "--jobs", 1) == []
    times = Path("in/a.png").stat()
    png("in/a.png", seed=9)
    os.utime("in/a.png", ns=(times.st_atime_ns, times.st_mtime_ns))
    assert redone(*QUICK) == ["a.png"]
    Path("out/a.png").unlink()
    Path("out/b.PNG.json").write_text('{"schema"')
    png("out/sub/c.png")
    assert redone(*QUICK) == everything
    assert redone("--weight", 21) == everything
    assert redone("--weight", 21, "--dtype", "uint16") == everything
    assert redone("--weight", 21, "--dtype", "uint16", command="dual-fas") == everything


def test_update_under_strict_does_not_accept_an_unconverged_result(cli):
    png("a.png")
    command = ["denoise", "a.png", "-o", "b.png", "--update", "--tol", 0, "--max-iter", 1]
    assert [cli(*command).status, cli(*command, "--strict").status] == [0, 3]


def test_update_in_place_refuses_other_options(cli):
    png("a.png")
    cli("denoise", "a.png", "--in-place", *QUICK)
    once = tree()
    ran = cli("denoise", "a.png", "--in-place", "--update", "--weight", 5)
    assert (ran.status, tree()) == (1, once)
    assert "already replaced" in ran.err


def test_update_redraws_a_stale_preview(cli):
    png("a.png")
    command = ["denoise", "a.png", "-o", "b.png", "--update"]
    cli(*command, "--weight", 5, "--preview", "p.png")
    cli(*command, *QUICK)
    said = [cli(*command, *QUICK, "--preview", "p.png").err for _ in range(2)]
    assert ["up to date" in text for text in said] == [False, True]


def test_update_leaves_an_output_newer_than_its_input_as_make_requires(cli):
    png("a.png")
    command = ["denoise", "a.png", "-o", "b.png", "--update", *QUICK]
    cli(*command)
    os.utime("a.png", (1000, 1000)), os.utime("b.png", (2000, 2000))
    cli(*command)
    assert Path("b.png").stat().st_mtime == 2000
    os.utime("a.png")
    cli(*command, "--dry-run")
    assert Path("b.png").stat().st_mtime == 2000
    assert "up to date" in cli(*command).err
    assert Path("b.png").stat().st_mtime_ns >= Path("a.png").stat().st_mtime_ns


@pytest.mark.parametrize(
    ("first", "added", "second"),
    [
        (["--slices"], "z5.png", ["--slices"]),
        (["--slices"], "z1.png", ["--slices"]),
        (["--slices", "--volume"], "z5.png", []),
        ([], "z1.png", ["--slices"]),
    ],
)
def test_in_place_no_slice_is_smoothed_twice(cli, first, added, second):
    for z in (2, 3, 4):
        png(f"scan/z{z}.png", seed=z)
    command = ["denoise", "scan", "--in-place", "--update", *QUICK]
    assert cli(*command, *first).status == 0
    once = tree("scan")
    png(f"scan/{added}")
    assert cli(*command, *second).status == 1
    assert tree("scan").items() >= once.items()


@pytest.mark.parametrize("change", ["renamed", "tagged", "labelled"])
def test_in_place_a_result_that_was_handled_since_is_not_smoothed_twice(cli, change):
    png("in/a.png"), store("in/b.zarr", stack(2, 16, 16), (1, 8, 8))
    command = ["denoise", "in", "--in-place", "--update", *QUICK]
    cli(*command)
    if change == "renamed":
        Path("in/a.png").rename("in/holiday.png")
    elif change == "tagged":
        Image.fromarray(read("in/a.png")).save("in/a.png", dpi=(300, 300))
    else:
        store("in/b.zarr/labels/cells", stack(2, 8, 8), (2, 8, 8))
    before = tree()
    ran = cli(*command)
    assert (ran.status, tree()) == (1, before)
    assert "1 up to date, 1 failed" in ran.err


def test_in_place_an_original_that_was_put_back_is_done_again(cli):
    png("a.png")
    command = ["denoise", "a.png", "--in-place", "--update", *QUICK]
    cli(*command)
    once = Path("a.png").read_bytes()
    png("a.png")
    assert (cli(*command).status, Path("a.png").read_bytes()) == (0, once)
