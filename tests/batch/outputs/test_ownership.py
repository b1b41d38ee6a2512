"""Nothing is replaced but what tvcli wrote, or the very file that -o names."""

import json
import shutil
from pathlib import Path

import pytest
import zarr

from tests.cli.support import QUICK, log_of, png, stack, store, tree
from tvcli.batch.records.digests import MANIFEST

UNCONVERGED = ["--strict", "--max-iter", 1]
SIDECAR = '{"title": "a.png", "schema": 1, "description": "Grandma"}'


def add_labels(name):
    store(f"{name}/labels/cells", stack(2, 8, 8), (2, 8, 8))


def paint(name):
    zarr.open_array(f"{name}/0")[0, 0, 0] = 1


def add_link(name):
    Path(name, "raw").symlink_to("../elsewhere")


def add_notes(name):
    Path(name, "0/notes.txt").write_text("mine")


@pytest.fixture
def source():
    store("a.zarr", stack(2, 16, 16), (1, 8, 8))


@pytest.mark.usefixtures("source")
@pytest.mark.parametrize("flags", [[], ["--update"], ["--no-log"]])
@pytest.mark.parametrize("change", [add_labels, paint, add_link, add_notes])
def test_an_output_store_that_someone_has_worked_on_is_kept(cli, change, flags):
    assert cli("denoise", "a.zarr", "-o", "b.zarr", *QUICK, *flags).status == 0
    change("b.zarr")
    before = tree()
    ran = cli("denoise", "a.zarr", "-o", "b.zarr", *QUICK, *flags)
    assert (ran.status, tree()) == (1, before)
    assert "will not replace b.zarr" in ran.err


@pytest.mark.usefixtures("source")
@pytest.mark.parametrize("command", ["denoise", "degrade"])
@pytest.mark.parametrize("flags", [[], ["--no-log"]])
def test_a_store_from_elsewhere_is_kept_even_if_tvcli_smoothed_it_in_place(cli, command, flags):
    shutil.copytree("a.zarr", "b.zarr")
    cli("denoise", "b.zarr", "--in-place", *QUICK, *flags)
    before = tree()
    assert (cli(command, "a.zarr", "-o", "b.zarr", "--sigma", 5).status, tree()) == (1, before)


@pytest.mark.usefixtures("source")
def test_a_store_of_our_own_is_replaced_wherever_it_has_been_copied(cli):
    cli("denoise", "a.zarr", "-o", "b.zarr", *QUICK, "--no-log")
    cli("denoise", "b.zarr", "-o", "c.zarr", *QUICK, "--no-log")
    shutil.copytree("c.zarr", "d.zarr")
    assert cli("denoise", "a.zarr", "-o", "d.zarr", *QUICK, "--no-log").status == 0
    assert tree("d.zarr") == tree("b.zarr") != tree("c.zarr")


@pytest.mark.usefixtures("source")
def test_a_log_also_shows_that_a_store_is_our_own(cli):
    cli("denoise", "a.zarr", "-o", "b.zarr", *QUICK)
    Path("b.zarr/0", MANIFEST).unlink()
    assert cli("denoise", "a.zarr", "-o", "b.zarr", "--weight", 5).status == 0


@pytest.mark.parametrize("content", [SIDECAR, "[1, 2]", "not JSON", "[" * 5000])
def test_a_log_goes_around_another_programs_sidecar(cli, content):
    png("a.png")
    Path("a.png.json").write_text(content)
    command = ["denoise", "a.png", "--in-place", "--update", *QUICK]
    assert cli(*command).status == 0
    assert Path("a.png.json").read_text() == content
    assert log_of("a.png.tvcli")["converged"]
    Path("a.png.json").unlink()
    assert "up to date" in cli(*command).err
    assert cli("denoise", *sorted(Path().iterdir()), "-o", "out", *QUICK).status == 0


def test_a_log_that_was_reformatted_is_still_a_log(cli):
    png("a.png")
    cli("denoise", "a.png", "-o", "b.png", *QUICK)
    Path("b.png.json").write_text(json.dumps(log_of("b.png"), sort_keys=True))
    cli("denoise", "a.png", "-o", "b.png", "--weight", 5)
    assert log_of("b.png")["options"]["weight"] == "5"


@pytest.mark.parametrize(
    "arguments",
    [
        "denoise a.png -o b.png --log other.json",
        "denoise a.png -o b.png --report other.json",
        "denoise a.png -o b.png --preview other.png",
        "denoise a.png -o b.png --preview other.jpg",
        "denoise a.png -o b.png --preview other.webp",
        "compare a.png a.png --sheet other.png",
        "noise a.png --plot other.png",
        "noise a.png --plot other.pdf",
    ],
)
def test_a_lesser_output_replaces_only_its_own_kind(cli, arguments):
    png("a.png")
    other = Path(arguments.split()[-1])
    other.write_text(SIDECAR) if other.suffix == ".json" else png(other, seed=1)
    before = tree()
    ran = cli(*arguments.split())
    assert (ran.status, tree()) == (1, before)
    assert f"will not replace {other}" in ran.err
    other.write_bytes(b"")  # This is how mktemp leaves it.
    for _ in range(2):
        assert cli(*arguments.split()).status == 0
        Path("b.png.json").unlink(missing_ok=True)


@pytest.mark.parametrize(
    ("arguments", "other"),
    [
        ("denoise in -o photos", "photos/a.png"),
        ("denoise in/a.png -o photos --update", "photos/a.png"),
        ("denoise in/a.png -o in --format tiff", "in/a.tif"),
        ("denoise in/a.png -o in --format tiff --no-log", "in/a.tif"),
        ("degrade in/a.png -o in --format tiff", "in/a.tif"),
    ],
)
def test_a_picture_that_only_shares_a_results_name_is_kept(cli, arguments, other):
    png("in/a.png"), png(other, seed=1)
    before = tree()
    ran = cli(*arguments.split(), "--sigma", 9)
    assert (ran.status, tree()) == (1, before)
    assert f"will not replace {other}" in ran.err


@pytest.mark.parametrize(("target", "other"), [("-o b/", "b/a.png"), ("--suffix 1", "a1.png")])
def test_a_picture_that_was_smoothed_in_place_is_still_the_users(cli, target, other):
    png("a.png"), png(other, seed=1)
    cli("denoise", other, "--in-place", *QUICK)
    before = tree()
    assert (cli("denoise", "a.png", *target.split(), *QUICK).status, tree()) == (1, before)


def test_a_log_without_an_image_does_not_claim_another_picture(cli):
    png("in/a.png"), png("photos/a.png", seed=1)
    assert cli("denoise", "in", "-o", "photos", *QUICK, *UNCONVERGED).status == 3
    assert "will not replace" in cli("denoise", "in", "-o", "photos", *QUICK).err


@pytest.mark.parametrize("target", ["-o out", "--suffix _dn"])
@pytest.mark.parametrize(
    "runs",
    [
        [[], UNCONVERGED, UNCONVERGED, []],
        [[], ["--no-log"]],
        [["--slices"], [], ["--slices"]],
    ],
)
def test_our_own_results_are_replaced_by_a_run_of_another_kind(cli, target, runs):
    png("in/z1.png"), png("in/z2.png", seed=1)
    for weight, flags in enumerate(runs, 20):
        ran = cli("denoise", "in", *target.split(), "--weight", weight, *flags)
        assert ran.status == (3 if flags == UNCONVERGED else 0)


def test_a_run_that_withholds_its_image_does_not_forget_that_the_input_was_smoothed(cli):
    png("a.png")
    cli("denoise", "a.png", "--in-place", "--weight", 3)
    smoothed = Path("a.png").read_bytes()
    assert cli("denoise", "a.png", "--in-place", *QUICK, *UNCONVERGED).status == 3
    assert "already replaced" in cli("denoise", "a.png", "--in-place", "--update", *QUICK).err
    assert Path("a.png").read_bytes() == smoothed
