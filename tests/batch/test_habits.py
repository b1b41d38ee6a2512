"""--suffix, --no-clobber, --keep-times and --preview-at."""

import os
from pathlib import Path

import pytest
import tifffile
from PIL import Image

from tests.cli.support import QUICK, images, png, report_of, stack, store, tree


@pytest.mark.parametrize("flags", [[], ["--no-log"], ["--update"]])
@pytest.mark.parametrize("inputs", ["in", "in/**/*", "the shell's star"])
def test_a_suffix_writes_beside_each_input_and_can_be_run_again(cli, inputs, flags):
    pixels = png("in/a.png")
    png("in/sub/b_dn.png"), tifffile.imwrite("in/c.ome.tif", pixels)
    Image.fromarray(pixels).save("in/a.tga")
    originals = tree("in")
    for _ in range(2):
        names = sorted(Path("in").iterdir()) if "shell" in inputs else [inputs]
        assert cli("denoise", *names, "-r", "--suffix", "_dn", *QUICK, *flags).status == 0
    results = {"a_dn.png", "a.tga_dn.png", "c_dn.ome.tif", "sub/b_dn_dn.png"}
    assert set(images("in")) == {*originals, *results}
    assert tree("in").items() >= originals.items()


def test_results_under_another_suffix_are_no_inputs_unless_one_is_named(cli):
    png("a.png")
    for suffix in ("-soft", "-hard"):
        cli("denoise", ".", "--suffix", suffix, *QUICK)
    assert images(".") == ["a-hard.png", "a-soft.png", "a.png"]
    cli("denoise", "a-soft.png", "--suffix", "-soft", *QUICK)
    assert Path("a-soft-soft.png").exists()


def test_a_suffix_replaces_its_own_result_and_no_other_picture(cli):
    png("a.png"), png("b.png"), png("b_1.png", seed=1)
    original = Path("b_1.png").read_bytes()
    for weight in (5, 20):
        ran = cli("denoise", ".", "--suffix", "_1", "--weight", weight)
        assert "will not replace b_1.png" in ran.err
        assert "1 done, 1 failed" in ran.err
    assert Path("b_1.png").read_bytes() == original
    assert not Path("b_1.png.json").exists()


def test_a_suffix_suits_slices_stores_and_an_output_folder(cli):
    png("scan/z1.png"), png("scan/z2.png"), store("a.ome.zarr", stack(2, 16, 16), (1, 8, 8))
    for weight in (5, 20):
        for source in (["scan", "--slices"], ["a.ome.zarr"], ["scan/z1.png", "-o", "out/"]):
            assert cli("denoise", *source, "--suffix", "_dn", "--weight", weight).status == 0
    assert images("scan") == ["z1.png", "z1_dn.png", "z2.png", "z2_dn.png"]
    assert (images("out"), Path("a_dn.ome.zarr").is_dir()) == (["z1_dn.png"], True)


@pytest.mark.parametrize(
    "arguments",
    [
        "a.png --suffix=",
        "a.png --suffix /../x",
        "a.png --suffix _x --in-place",
        "a.png --suffix _x -o b.png",
        "- --suffix _x",
        "a.png --in-place --no-clobber",
        "a.png -o b.png --preview-at 3,4",
        "a.png -o b.png --preview p.png --preview-at 3",
        "a.png -o b.png --preview p.png --preview-at -3,4",
    ],
)
def test_wrong_usage_writes_nothing(cli, arguments):
    png("a.png")
    ran = cli("denoise", *arguments.split())
    assert (ran.status, ran.err.count("\n"), list(tree())) == (2, 1, ["a.png"])


def test_no_clobber_skips_what_exists(cli):
    png("in/a.png"), png("in/b.png"), png("out/a.png", seed=1)
    before = tree("out")
    command = ["denoise", "in", "-o", "out", "--no-clobber", *QUICK]
    assert "a.png (already there)" in cli(*command, "--dry-run").out
    ran = cli(*command, "--report", "r.jsonl")
    assert (ran.status, ran.err[:23]) == (0, "1 done, 1 already there")
    assert [line["status"] for line in report_of("r.jsonl")] == ["skipped", "done"]
    assert tree("out").keys() - before.keys() == {"b.png", "b.png.json"}
    assert tree("out").items() >= before.items()


@pytest.mark.parametrize("flags", [[], ["--slices"]])
@pytest.mark.parametrize(("target", "folder"), [("-o out", "out"), ("--in-place", "in")])
def test_keep_times_gives_each_result_the_time_of_its_input(cli, target, folder, flags):
    for z in (1, 2):
        png(f"in/z{z}.png")
        os.utime(f"in/z{z}.png", ns=(7, z * 10**15 + 123))
    for _ in range(2):
        ran = cli("denoise", "in", *target.split(), "--keep-times", "--update", *QUICK, *flags)
        assert ran.status == 0
        for z in (1, 2):
            assert Path(folder, f"z{z}.png").stat().st_mtime_ns == z * 10**15 + 123


def test_preview_at_moves_the_detail_and_says_if_it_cannot(cli):
    png("a.png", 200)
    command = ["denoise", "a.png", "-o", "b.png", "-q", *QUICK, "--preview-at"]
    assert cli(*command, "0,0", "--preview", "first.png").err == ""
    assert "outside the 200x200" in cli(*command, "200,0", "--preview", "second.png").err
    assert Path("first.png").read_bytes() != Path("second.png").read_bytes()


@pytest.mark.parametrize("target", ["--suffix _dn", "--in-place --update"])
def test_previews_among_the_inputs_are_not_taken_for_inputs(cli, target):
    png("in/a.png"), png("in/b.jpg.png")
    for _ in range(2):
        ran = cli("denoise", "in", *target.split(), "--preview", "in", *QUICK)
        assert (ran.status, ran.err[:2]) == (0, "2 ")


def test_keep_times_also_holds_for_a_result_that_is_up_to_date(cli):
    png("a.png")
    os.utime("a.png", (5, 5))
    cli("denoise", "a.png", "-o", "b.png", *QUICK)
    ran = cli("denoise", "a.png", "-o", "b.png", *QUICK, "--update", "--keep-times")
    assert ("up to date" in ran.err, Path("b.png").stat().st_mtime) == (True, 5)
