"""Pairing inputs with outputs, before anything is written."""

import shutil
from pathlib import Path

import pytest
from PIL import Image

from tests.cli.support import QUICK, images, png, read, tree


@pytest.mark.usefixtures("photos")
def test_clashes_are_refused_before_anything_is_written(cli):
    png("in/sub/a.png")
    shutil.copy("in/a.png", "in/b.tif")
    before = tree()
    for arguments in (["in", "in/sub", "-o", "out"], ["in", "--format", "png", "-o", "in"],
                      ["in", "--format", "jpeg", "-o", "out"]):  # fmt: skip
        assert cli("denoise", *arguments).status == 2
    assert tree() == before
    assert not Path("out").exists()


@pytest.mark.usefixtures("photos")
def test_a_dry_run_prints_the_plan(cli):
    before = sorted(Path().rglob("*"))
    ran = cli("denoise", "in", "-o", "out", "--dry-run", "--report", "report.jsonl")
    assert (ran.status, ran.out) == (0, "in/a.png -> out/a.png\nin/b.PNG -> out/b.PNG\n")
    assert sorted(Path().rglob("*")) == before


@pytest.mark.parametrize("stem", ["x" * 249, "é" * 125], ids=["ascii", "two bytes each"])
def test_the_longest_names_get_a_shorter_log_that_update_finds(cli, stem):
    png(f"in/{stem}.png"), png(f"in/{stem[1:]}.png")
    command = ["denoise", "in", "-o", "out", "--update", *QUICK]
    assert cli(*command).err.startswith("2 done")
    assert len(list(Path("out").glob("*.png.json"))) == 2
    assert cli(*command).err.startswith("2 up to date")


def test_a_format_that_is_only_read_takes_another_and_says_so(cli):
    pixels = png("in/a.png")
    for name in "ab":
        Image.fromarray(pixels).save(f"in/{name}.tga")
    ran = cli("denoise", "in", "-o", "out", "--weight", 0)
    assert (ran.status, images("out")) == (0, ["a.png", "a.tga.png", "b.png"])
    assert ran.err.count("so the result is PNG") == 2
    assert (read("out/b.png") == pixels).all()
    before = tree()
    assert (cli("denoise", "in/b.tga", "--in-place").status, tree()) == (1, before)


def test_in_place_never_replaces_a_file_that_an_option_reads(cli):
    png("scans/a.png")
    mask = Image.new("L", (32, 32))
    mask.paste(255, (4, 4, 8, 8))
    mask.save("scans/mask.png")
    before = tree()
    ran = cli("inpaint", "scans", "--in-place", "--mask", "scans/mask.png")
    assert (ran.status, tree()) == (2, before)
    assert "would replace the input " in ran.err
    assert "scans/mask.png; an option reads it" in ran.err
