"""What a Zarr store holds besides its pictures, and stores that could be misread."""

import base64
import json
import shutil
import struct
from dataclasses import replace

import numcodecs
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

from tests.io.making import noise, picture
from tests.io.plugins.test_zarr import VOLUME, contents, make_store
from tvcli import io
from tvcli.errors import TvcliError

PLANE = noise((12, 12)) | 1


@pytest.fixture
def source(tmp_path):
    return tmp_path / "in.zarr"


@pytest.fixture
def target(tmp_path):
    return tmp_path / "out.zarr"


def inverted(document):
    pictures = tuple(each.with_pixels(~each.pixels) for each in document.pictures)
    return replace(document, pictures=pictures)


@pytest.mark.parametrize("name", ["labels", "Masks", "segmentation"])
def test_groups_are_left_alone_by_their_whole_names(source, target, name):
    root = zarr.open_group(source, mode="w", zarr_format=2)
    root.create_group(name), root.create_array("flat", data=PLANE)
    make_store(source / "labelled_cells"), make_store(source / name / "cells")
    document = io.read(source)
    assert len(document.pictures) == 1
    assert f"flat, {name};" in document.warnings[0]
    io.write_store(inverted(document), target)
    assert contents(target / name, "none") == contents(source / name, "none")
    assert_array_equal(zarr.open_array(target / "labelled_cells/0")[...], ~VOLUME)


@pytest.mark.parametrize("version", [2, 3])
def test_all_but_the_chunks_is_copied_with_its_time(source, target, version):
    make_store(source, version)
    others = [source / "0/README.txt", source / "1/notes/2024", source / "0/.zattrs"]
    for path in others:
        path.parent.mkdir(exist_ok=True)
        path.write_text('{"mine":   1}')
    io.write_store(inverted(io.read(source)), target)
    for path in others:
        copy = target / path.relative_to(source)
        assert copy.read_bytes() == path.read_bytes()
        assert copy.stat().st_mtime_ns == path.stat().st_mtime_ns


def test_links_stay_links_and_lead_to_no_picture(tmp_path, source, target):
    zarr.open_group(source, mode="w", zarr_format=2)
    make_store(source / "own"), make_store(tmp_path / "private.zarr")
    (source / "raw").symlink_to("../private.zarr")
    (source / "own/0/key").symlink_to(tmp_path / "private.zarr/.zattrs")
    (source / "loop").symlink_to(".")
    document = io.read(source)
    assert len(document.pictures) == 1
    io.write_store(document, target)
    assert all((target / name).is_symlink() for name in ("raw", "own/0/key", "loop"))


@pytest.mark.parametrize("name", ["0", "1", "0/1", "1/0/0", "0/0/0/0/0", "1/.zarray", ".zattrs"])
def test_a_picture_is_not_read_or_written_through_a_link(tmp_path, source, name):
    make_store(source)
    (source / name).symlink_to((source / name).rename(tmp_path / "outside"))
    with pytest.raises(TvcliError, match=f"^{name} is a link"):
        io.read(source)


def test_chunks_that_the_metadata_does_not_announce_are_refused(source):
    path = make_store(source) / "0/.zarray"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"dimension_separator": "."}))
    with pytest.raises(TvcliError, match="separator"):
        io.read(source)


def test_an_absent_chunk_is_missing_data_at_every_level(source, target):
    make_store(source)
    zarr.open_array(source / "0")[...] = VOLUME | 1
    shutil.rmtree(source / "0/0/0/0")
    document = io.read(source)
    assert document.pictures[0].layout.nodata == 0
    assert "2 of the 16 chunks of 0 are absent" in document.warnings[0]
    io.write_store(document, target)
    level = zarr.open_array(target / "1")[0, :4]
    assert not level[:, :3].any()
    assert level[:, 3:].all()


def test_an_empty_chunk_among_counts_is_data(source):
    counts = np.random.default_rng(0).poisson(0.5, (12, 12)).astype("uint8")
    counts[:6, :6] = 0
    zarr.create_array(source, data=counts, chunks=(6, 6))
    assert picture(source).layout.nodata is None


@pytest.mark.parametrize(("fill", "rows", "cause"), [(0, 0, "no chunks"), (None, 6, "no fill")])
def test_a_store_without_its_pixels_is_refused(source, fill, rows, cause):
    options = {"chunks": (6, 6), "fill_value": fill, "zarr_format": 2}
    zarr.create_array(source, shape=(12, 12), dtype="uint8", **options)[:rows] = PLANE[:rows]
    with pytest.raises(TvcliError, match=cause):
        io.read(source)


@pytest.mark.parametrize(
    ("attributes", "fill", "nodata"),
    [
        ({"_FillValue": -9}, 0, -9),
        ({"missing_value": -9}, 0, -9),
        ({"_FillValue": base64.b64encode(struct.pack("<d", -9)).decode()}, 0, -9),
        ({"_ARRAY_DIMENSIONS": ["y", "x"]}, -9, -9),
        ({"_ARRAY_DIMENSIONS": ["y", "x"]}, 0, None),
        ({}, -9, None),
    ],
)
def test_the_value_that_marks_missing_pixels(source, attributes, fill, nodata):
    zarr.create_array(source, data=PLANE.astype("float32"), fill_value=fill, attributes=attributes)
    assert picture(source).layout.nodata == nodata


@pytest.mark.parametrize(
    ("names", "axes"),
    [(["y", "x", "c"], "YXC"), (["lat", "lon", "time"], "YXT"), (["a", "b", None], "IYX")],
)
def test_named_dimensions_are_the_axes(source, target, names, axes):
    zarr.create_array(source, data=VOLUME[0], dimension_names=names)
    zarr.create_array(
        target, data=VOLUME[0], zarr_format=2, attributes={"_ARRAY_DIMENSIONS": names}
    )
    assert picture(source).axes == picture(target).axes == axes


@pytest.mark.parametrize(
    ("filter", "kept"),
    [
        (numcodecs.FixedScaleOffset(0, 1, "i2", "u1"), False),
        (numcodecs.Delta("i2", "i1"), False),
        (numcodecs.Delta("i2"), True),
    ],
)
def test_no_filter_wraps_a_result_around(source, target, filter, kept):
    zarr.create_array(source, data=PLANE.astype("int16") // 4, zarr_format=2, filters=[filter])
    result = picture(source).with_pixels(PLANE.astype("int16") * 9 - 500)
    warnings = io.write_store(io.Document((result,), "zarr"), target)
    written = zarr.open_array(target)
    assert_array_equal(written[...], result.pixels)
    assert (bool(written.filters), len(warnings)) == (kept, not kept)


def test_another_format_names_the_position_and_the_time_step(tmp_path, source):
    root = zarr.open_group(source, mode="w", zarr_format=2)
    root.create_array("0", data=VOLUME[0])
    moves = [{"type": "scale", "scale": [5, 1, 1]}, {"translation": [0, 120, 0]}]
    datasets = [{"path": "0", "coordinateTransformations": moves}]
    root.attrs["multiscales"] = [{"axes": [{"name": a} for a in "tyx"], "datasets": datasets}]
    with (tmp_path / "out.npy").open("w+b") as stream:
        warnings = io.write(io.read(source), stream, "npy")
    assert warnings[0].endswith("position or time step")
