"""A picture with no noise worth removing is left alone."""

from pathlib import Path

import jsonschema
import numpy as np
import pytest
from PIL import Image
from skimage import data

from tests.cli.support import COMMANDS, SCHEMA, log_of, png, read, report_of, store, tree
from tests.images import as_uint8

ROWS, COLUMNS = np.mgrid[:128, :128]
SHADING = 128 + 60 * np.sin(ROWS / 23) + 50 * np.cos(COLUMNS / 31)
CLEAN = as_uint8(SHADING)
NOISE = np.random.default_rng(0).normal(0, 1, CLEAN.shape)


@pytest.mark.parametrize("command", [*COMMANDS, "denoise --best"])
def test_its_bytes_are_copied_and_the_user_is_told(cli, command):
    Image.fromarray(CLEAN).save("a.jpg", quality=98)
    ran = cli(*command.split(), "a.jpg", "-o", "b.jpg", "--preview", "p.png")
    assert (ran.status, Path("b.jpg").read_bytes()) == (0, Path("a.jpg").read_bytes())
    assert ran.err.startswith("a.jpg -> b.jpg: no noise worth removing")
    log = log_of("b.jpg")
    jsonschema.validate(log, SCHEMA)
    assert (log["unchanged"], log["solves"][0]["iterations"]) == (True, 0)


def test_in_place_it_is_not_touched_and_is_counted(cli):
    png("in/noisy.png"), Image.fromarray(CLEAN).save("in/a.png")
    store("in/b.zarr", CLEAN[None], (1, 64, 64))
    before = [Path("in", name).stat() for name in ("a.png", "b.zarr")]
    ran = cli("denoise", "in", "--in-place", "--update", "--keep-times", "--report", "r.jsonl")
    assert ran.err.startswith("1 done, 2 unchanged")
    after = [Path("in", name).stat() for name in ("a.png", "b.zarr")]
    assert [(s.st_ino, s.st_ctime_ns) for s in after] == [(s.st_ino, s.st_ctime_ns) for s in before]
    outcomes = [(line["status"], line["unchanged"]) for line in report_of("r.jsonl")]
    assert outcomes == [("done", True), ("done", True), ("done", False)]
    assert cli("denoise", "in", "--in-place", "--update").err.startswith("3 up to date")
    assert cli("denoise", "in/a.png", "--in-place", "--update", "--sigma", 9).status == 0
    assert (read("in/a.png") != CLEAN).any()


def test_slices_are_copied_one_by_one(cli):
    Path("in").mkdir()
    for z in range(3):
        Image.fromarray(CLEAN + z).save(f"in/z{z}.png", compress_level=0)
    cli("denoise", "in", "--slices", "-o", "out", "--no-log")
    assert tree("out") == tree("in")


@pytest.mark.parametrize("target", ["b.png", "b.bmp --dtype uint8"])
def test_it_is_still_converted_if_that_is_asked(cli, target):
    Image.fromarray(CLEAN).save("a.bmp")
    cli("denoise", "a.bmp", "-o", *target.split())
    name = target.split()[0]
    assert Image.open(name).format == name[2:].upper()
    np.testing.assert_array_equal(Image.open(name).convert("L"), CLEAN)


def test_it_is_still_compressed_if_the_name_asks_for_that(cli):
    np.save("a.npy", CLEAN)
    cli("denoise", "a.npy", "-o", "b.nii")
    cli("denoise", "b.nii", "-o", "c.nii.gz")
    assert log_of("c.nii.gz")["unchanged"]
    assert Path("c.nii.gz").read_bytes().startswith(b"\x1f\x8b")


@pytest.mark.parametrize(("sigma", "unchanged"), [(0, True), (10, False)])
def test_texture_is_no_noise(cli, sigma, unchanged):
    np.save("a.npy", as_uint8(data.gravel()[:128, :128] + sigma * NOISE))
    cli("denoise", "a.npy", "-o", "b.npy")
    assert log_of("b.npy")["unchanged"] == unchanged


@pytest.mark.parametrize(("quality", "unchanged"), [(95, True), (50, False)])
def test_a_good_jpeg_of_a_clean_photograph_is_not_encoded_again(cli, quality, unchanged):
    Image.fromarray(data.rocket()[100:356, 200:456]).save("a.jpg", quality=quality)
    cli("denoise", "a.jpg", "-o", "b.jpg", "--best")
    assert (Path("b.jpg").read_bytes() == Path("a.jpg").read_bytes()) == unchanged


def beads():
    pixels = 100 + 2 * NOISE
    pixels[::16, ::16] = 60000
    return pixels.astype(np.uint16)


@pytest.mark.parametrize(
    ("pixels", "flags", "unchanged"),
    [
        pytest.param(CLEAN, [], True, id="rounding alone"),
        pytest.param(SHADING / 255, [], True, id="smooth floats"),
        pytest.param(as_uint8(SHADING + 1.5 * NOISE), [], False, id="faint grain"),
        pytest.param(as_uint8(SHADING / 100 + 0.3 * NOISE), [], False, id="a few levels"),
        pytest.param((SHADING + 5 * NOISE) * 1e-9, [], False, id="tiny values"),
        pytest.param(beads(), [], False, id="dim background"),
        pytest.param(1000.0 * (COLUMNS > 64) + NOISE, [], False, id="two tissues"),
        pytest.param(as_uint8(255 * (NOISE < (SHADING - 128) / 60)), [], True, id="dither"),
        pytest.param(as_uint8(NOISE > SHADING / 100), [], False, id="single photons"),
        pytest.param(CLEAN, ["--weight", 1], False, id="a weight"),
        pytest.param(CLEAN, ["--sigma", 0.1], False, id="a sigma"),
        pytest.param(CLEAN, ["--model", "l1"], False, id="impulses"),
    ],
)
def test_what_counts_as_clean(cli, pixels, flags, unchanged):
    np.save("a.npy", pixels)
    assert cli("denoise", "a.npy", "-o", "b.npy", *flags).status == 0
    assert log_of("b.npy")["unchanged"] == unchanged


def test_a_result_that_is_found_clean_is_still_known_as_a_result(cli, monkeypatch):
    png("a.png")
    cli("denoise", "a.png", "--in-place", "--weight", 5)
    with monkeypatch.context() as patch:
        patch.setattr("tvcli.restore.run.plan.is_clean", lambda *_: True)
        assert "unchanged" in cli("denoise", "a.png", "--in-place").err
    ran = cli("denoise", "a.png", "--in-place", "--update", "--weight", 5)
    assert (ran.status, "already replaced" in ran.err) == (1, True)
