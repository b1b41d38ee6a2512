"""Which files in a folder or under a pattern are inputs."""

import os
import re
from pathlib import Path

import pytest

from tests.cli.support import QUICK, images, png, report_of, tree


@pytest.mark.usefixtures("photos")
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["in"], ["a.png", "b.PNG"]),
        (["in", "-r"], ["a.png", "b.PNG", "sub/c.png"]),
        (["in/*"], ["a.png", "b.PNG"]),
        (["in/a*.png"], ["a.png"]),
        (["in/**/*.png"], ["a.png", "sub/c.png"]),
        (["in/*.txt"], ["notes.txt"]),
        (["in/a.png", "in/a.png.json", "in/sub/c.png", "./in/a.png"], ["a.png", "c.png"]),
        (["in", "--format", "tif"], ["a.tif", "b.tif"]),
    ],
)
def test_what_is_found_and_where_it_goes(cli, arguments, expected):
    ran = cli("denoise", *arguments, "-o", "out", *QUICK)
    assert ran.status == 0
    assert ran.err.startswith(f"{len(expected)} done in ")
    assert sorted(tree("out")) == sorted(expected + [f"{name}.json" for name in expected])


@pytest.mark.usefixtures("photos")
@pytest.mark.parametrize("source", ["in", "in/**/*"])
def test_our_own_folders_inside_the_input_are_passed_over(cli, source):
    for _ in range(2):
        ran = cli("denoise", source, "-r", "-o", "in/out", "--preview", "in/previews", *QUICK)
        assert ran.status == 0
    assert images("in/out") == ["a.png", "b.PNG", "sub/c.png"]
    assert len(images("in/previews")) == 3


def test_stray_entries_do_not_stop_a_folder(cli):
    png("in/a.png")
    Path("in/latest").symlink_to("nowhere")
    Path("in/broken.png").symlink_to("nowhere")
    os.mkfifo("in/pipe.png")
    ran = cli("denoise", "in", "-o", "out", *QUICK)
    assert (ran.status, images("out")) == (1, ["a.png"])
    assert "1 done, 1 failed (in/broken.png)" in ran.err


def test_the_shells_star_can_be_run_again(cli):
    png("a.png"), png("b.png")
    for _ in range(2):
        assert cli("denoise", *sorted(Path().iterdir()), "-o", "out", *QUICK).status == 0
    assert images("out") == ["a.png", "b.png"]


@pytest.mark.parametrize("pattern", ["shoot/**/*.png", "shoot/**", "shoot/**/*", "shoot/**/*/*"])
def test_a_double_star_follows_no_link_to_a_folder(cli, pattern):
    png("shoot/day/a.png"), png("elsewhere/original.png")
    Path("shoot/link").symlink_to("../elsewhere")
    Path("shoot/day/loop").symlink_to("..")
    ran = cli("denoise", pattern, "-r", "--in-place", "--dry-run")
    assert ran.out == "shoot/day/a.png -> shoot/day/a.png\n"


def test_a_pattern_may_start_at_a_link_or_at_the_root(cli):
    png("elsewhere/deep/a.png")
    Path("link").symlink_to("elsewhere")
    ran = cli("denoise", Path("link/**/*.png").absolute(), "-o", "out", "--dry-run")
    assert ran.out.endswith("link/deep/a.png -> out/deep/a.png\n")


def test_images_that_are_not_read_are_counted_by_extension(cli):
    png("in/a.png")
    for name in ("a.LIF", "b.lif", "c.czi", "notes.pdf", "linker.map", "DICOMDIR"):
        Path("in", name).write_bytes(b"\0\1" * 8)
    Path("in/d.mov").touch()
    ran = cli("denoise", "in", "-o", "out", "-q", "--report", "r.jsonl", *QUICK)
    assert ran.status == 0
    assert re.fullmatch(r"1 done in .*; passed over 2 .lif, 1 .czi, 1 .mov \(.*\)\n", ran.err)
    (line,) = report_of("r.jsonl")
    assert line["passed_over"] == {".lif": 2, ".czi": 1, ".mov": 1}
    assert "passed over 1 .czi" in cli("denoise", "in/c*", "-o", "out").err


def test_an_input_folder_may_also_take_the_logs(cli):
    png("first/a.png")
    png("second/b.png")
    assert cli("denoise", "first", "second", "-o", "out", "--log", "first").status == 0
    assert list(tree("out")) == ["a.png", "b.png"]
