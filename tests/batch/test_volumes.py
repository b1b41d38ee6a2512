"""Inputs and outputs that are more than one file: stores, numbered slices and DICOM series."""

import json
import re
from pathlib import Path

import numpy as np
import pydicom
import pytest
import tifffile
import zarr
from PIL import Image
from pydicom import uid

import tvcli
from tests.cli.support import log_of, png, read, report_of, stack, store, tree
from tvcli import io
from tvcli.batch.outputs import replacing

VOLUME = stack(5, 24, 20)
SMOOTH = ("--volume", "--weight", 10)


@pytest.fixture(scope="module")
def expected():
    return tvcli.denoise(VOLUME, volume=True, weight=10).image


@pytest.fixture
def slices():
    Path("in").mkdir()
    for number, plane in enumerate(VOLUME, 8):
        Image.fromarray(plane).save(f"in/z{number}.png")


@pytest.fixture
def series():
    """Files with no extension, whose names are not in the order of their places."""
    Path("in").mkdir()
    shared = uid.generate_uid(entropy_srcs=["series"])
    for place, name in enumerate("CAEBD"):
        file = pydicom.Dataset()
        file.SOPClassUID, file.SeriesInstanceUID = uid.MRImageStorage, shared
        file.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
        file.ImagePositionPatient, file.PixelSpacing = [0, 0, place], [1, 1]
        file.PatientName = "Private^Person"
        file.set_pixel_data(VOLUME[place], "MONOCHROME2", 8)
        file.save_as(f"in/{name}", enforce_file_format=True)


@pytest.mark.parametrize(
    ("arguments", "output"),
    [
        ("in/a.zarr -o b.ome.zarr", "b.ome.zarr"),
        ("in/a.zarr/ -o b.zarr/", "b.zarr"),
        ("in/a.zarr -o bare", "bare"),
        ("in -r -o out", "out/a.zarr"),
        ("in/** -o out", "out/a.zarr"),
        ("in/a.zarr/ --in-place", "in/a.zarr"),
    ],
)
def test_a_store_is_one_input_and_one_output(cli, expected, arguments, output):
    store("in/a.zarr", VOLUME, (2, 16, 16))
    command = ["denoise", *arguments.split(), *SMOOTH, "--update"]
    assert cli(*command).status == 0
    np.testing.assert_array_equal(zarr.open_array(f"{output}/0")[...], expected)
    assert log_of(output)["output"]["path"] == output
    assert not list(Path().rglob(".tvcli*"))
    assert "up to date" in cli(*command).err


@pytest.mark.parametrize("exchanges", [True, False])
def test_a_missing_chunk_is_redone_and_the_store_replaced(cli, monkeypatch, exchanges):
    if not exchanges:
        monkeypatch.setattr(replacing, "_exchange", lambda *_: False)
    store("a.zarr", VOLUME, (5, 16, 16))
    command = ["denoise", "a.zarr", "-o", "b.zarr", *SMOOTH, "--update"]
    cli(*command)
    whole = tree("b.zarr")
    Path("b.zarr/0/0.0.0").unlink()
    assert "up to date" not in cli(*command).err
    assert tree("b.zarr") == whole
    zarr.open_array("a.zarr/0")[0, 0, 0] = 0
    assert "up to date" not in cli(*command).err
    assert sorted(map(str, Path().iterdir())) == ["a.zarr", "b.zarr", "b.zarr.json"]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("a.zarr -o a.zarr", 2, "would replace the input"),
        ("a.zarr/0 -o a.zarr", 2, "lies inside"),
        ("a.zarr -o a.zarr/clean.tif", 2, "lies inside"),
        ("a.zarr -o b.zarr --log b.zarr/log.json", 2, "lies inside"),
        ("a.zarr papers.zarr/a.png -o b.zarr", 2, "must be a folder"),
        ("a.zarr -o -", 2, "pipe"),
        ("a.zarr -o papers.zarr", 1, "holds other files"),
    ],
)
def test_nothing_is_lost_to_a_store(cli, arguments, status, cause):
    store("a.zarr", VOLUME, (5, 24, 20))
    png("papers.zarr/a.png")
    before = tree()
    ran = cli("denoise", *arguments.split())
    assert (ran.status, tree()) == (status, before)
    assert re.fullmatch(f"error: .*{cause}.*\n", ran.err)


@pytest.mark.usefixtures("slices")
@pytest.mark.parametrize(("target", "folder"), [("-o out", "out"), ("--in-place", "in")])
def test_numbered_slices_are_one_volume_and_are_written_back(cli, expected, target, folder):
    command = ["denoise", "in", "--slices", *target.split(), *SMOOTH, "--update"]
    assert cli(*command, "--report", "r.jsonl").err.startswith("in/z8.png (5 slices) -> ")
    np.testing.assert_array_equal([read(f"{folder}/z{k}.png") for k in range(8, 13)], expected)
    assert log_of(f"{folder}/z8.png")["input"]["shape"] == [5, 24, 20]
    assert [line["slices"] for line in report_of("r.jsonl")] == [5]
    assert "up to date" in cli(*command).err
    png(f"{folder}/z11.png")
    assert "up to date" not in cli(*command).err


@pytest.mark.usefixtures("slices")
def test_an_error_in_one_slice_names_it_and_the_flag(cli):
    ran = cli("denoise", "in", "--slices", "-o", "out.tif", "--max-pixels", 100)
    assert ran.status == 1
    assert re.search(r"z8\.png: the header claims 480 pixels.* raise --max-pixels$", ran.err)


@pytest.mark.usefixtures("slices")
def test_slices_can_become_one_file_but_none_may_be_missing(cli, expected):
    assert cli("denoise", "in/*.png", "--slices", "-o", "a.tif", *SMOOTH).status == 0
    np.testing.assert_array_equal(tifffile.imread("a.tif"), expected)
    Path("in/z10.png").unlink()
    assert "between z9.png and z11.png" in cli("denoise", "in", "--slices", "-o", "a.tif").err


@pytest.mark.usefixtures("slices")
@pytest.mark.parametrize("arguments", ["in --slices --in-place", "a.zarr --in-place"])
def test_a_failure_midway_replaces_no_slice_and_no_chunk(cli, monkeypatch, arguments):
    store("a.zarr", VOLUME, (1, 24, 20))
    before, calls = tree(), []

    def failing_later(real):
        def write(*args, **kwargs):
            calls.append(None)
            if len(calls) == 3:
                raise OSError(28, "No space left on device")
            return real(*args, **kwargs)

        return write

    for owner, name in ((io, "write"), (io.ChunkedArray, "__setitem__")):
        monkeypatch.setattr(owner, name, failing_later(getattr(owner, name)))
    ran = cli("denoise", *arguments.split(), *SMOOTH)
    assert (ran.status, tree()) == (1, before)
    assert "free some space" in ran.err


@pytest.mark.usefixtures("series")
def test_a_dicom_series_is_one_volume_in_spatial_order(cli, expected):
    assert cli("denoise", "in", "-o", "out", *SMOOTH).status == 0
    written = [pydicom.dcmread(f"out/{name}") for name in "CAEBD"]
    np.testing.assert_array_equal([each.pixel_array for each in written], expected)
    assert len({each.SeriesInstanceUID for each in written}) == 1
    assert "Private" not in Path("out/A.json").read_text()
    assert cli("denoise", "in", "-o", "flat", "--weight", 10).err.startswith("5 done")
    assert len({pydicom.dcmread(f"flat/{name}").SeriesInstanceUID for name in "ABCDE"}) == 1


@pytest.mark.parametrize("kind", ["slices", "series", "store"])
def test_the_inspecting_commands_take_them_too(cli, request, kind):
    store("in", VOLUME, (2, 16, 16)) if kind == "store" else request.getfixturevalue(kind)
    flags = ["--slices"] * (kind != "store")
    assert cli("degrade", "in", "-o", "out", "--sigma", 10, *flags).status == 0
    scores = json.loads(cli("compare", "in", "out", "--json", *flags).out)
    assert scores["psnr"] == pytest.approx(20 * np.log10(255 / 10), abs=0.5)
