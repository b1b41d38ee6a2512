"""OME-Zarr, read and written by chunk."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

from tests.io.making import noise, npy_bytes, picture, pillow_bytes, ramp
from tvcli import io
from tvcli.errors import TvcliError

VOLUME = noise((2, 6, 9, 12), "uint16")


def make_store(folder, version=2, **options):
    """A CZYX image with labels, and with a second level that is out of date."""
    root = zarr.open_group(folder, mode="w", zarr_format=version)
    if version == 2:
        options["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
    root.create_array("0", data=VOLUME, chunks=(1, 4, 5, 6), **options)
    root.create_array("1", data=np.ones((2, 6, 5, 6), "uint16"), chunks=(1, 4, 5, 6), **options)
    units = {"z": "micrometer", "y": "nanometer", "x": "nanometer"}
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": unit} for name, unit in units.items()]
    datasets = [
        {"path": str(k), "coordinateTransformations": [{"type": "scale", "scale": [1, 2, s, s]}]}
        for k, s in enumerate((250, 500))
    ]
    attributes = {
        "multiscales": [{"axes": axes, "datasets": datasets}],
        "omero": {"channels": [{"label": "DAPI"}, {"label": "GFP"}]},
    }
    root.attrs.update(attributes if version == 2 else {"ome": attributes | {"version": "0.5"}})
    root.create_group("labels/cells").create_array("0", data=noise((6, 9, 12)))
    return folder


def contents(folder, skipped="/1/"):
    paths = (path for path in folder.rglob("*") if path.is_file())
    named = {f"/{path.relative_to(folder)}": path.read_bytes() for path in paths}
    return {name: content for name, content in named.items() if not name.startswith(skipped)}


@pytest.mark.parametrize(("version", "options"), [(2, {}), (3, {}), (3, {"shards": (1, 8, 10, 6)})])
def test_a_store_comes_back_the_same_with_its_pyramid_rebuilt(tmp_path, version, options):
    source = make_store(tmp_path / "in.zarr", version, **options)
    document = io.read(source)
    (read,) = document.pictures
    assert (read.axes, read.layout.spacing, read.layout.unit) == ("CZYX", (2000, 250, 250), 1e-3)
    assert read.metadata.channel_names == ("DAPI", "GFP")
    target = tmp_path / "out.zarr"
    assert io.write_store(document, target) == []
    assert contents(target) == contents(source)
    padded = np.concatenate([VOLUME, VOLUME[:, :, -1:]], axis=2)
    means = padded.reshape(2, 6, 5, 2, 6, 2).mean(axis=(3, 5))
    assert_array_equal(zarr.open_array(target / "1")[...], np.rint(means))


@pytest.mark.parametrize("max_memory", [240, 2000])
def test_a_large_store_is_read_a_window_at_a_time(tmp_path, max_memory):
    pixels = picture(make_store(tmp_path), max_memory=max_memory).pixels
    assert isinstance(pixels, io.ChunkedArray)
    for key in [(), (1, 5), np.s_[0, 3, 4:7, 5:], np.s_[:, 2:3, 8, :1]]:
        assert_array_equal(pickle.loads(pickle.dumps(pixels))[key], VOLUME[key])


def test_a_store_can_be_filled_in_steps(tmp_path):
    document, target = io.read(make_store(tmp_path / "in.zarr")), tmp_path / "out.zarr"
    store = io.create_store(document, [VOLUME.dtype], target)
    for channel in range(2):
        pickle.loads(pickle.dumps(store.arrays[0]))[channel] = VOLUME[channel]
    for level in store.pyramid_tasks(document):
        for task in pickle.loads(pickle.dumps(level)):
            task()
    io.write_store(document, whole := tmp_path / "whole.zarr")
    assert contents(target, "none") == contents(whole, "none")


@pytest.mark.parametrize("version", [2, 3])
def test_another_sample_type(tmp_path, version):
    document = io.read(make_store(tmp_path / "in.zarr", version))
    floats = document.pictures[0].with_pixels(VOLUME / np.float32(65535))
    (warning,) = io.write_store(replace(document, pictures=(floats,)), tmp_path / "out.zarr")
    assert "display ranges" in warning
    assert_array_equal(zarr.open_array(tmp_path / "out.zarr/0")[...], floats.pixels)


def test_another_format_gets_ordered_axes_a_voxel_size_and_a_pyramid(tmp_path):
    array = noise((3, 2, 5, 300), "int16")
    (read,) = io.read(npy_bytes(array), io.ReadOptions(axes="ZCYX")).pictures
    sized = read.with_pixels(array, spacing=(2, 0.5, 0.5), unit=1000)
    assert io.write_store(io.Document((sized,), "npy"), tmp_path) == []
    (described,) = zarr.open_group(tmp_path).attrs["multiscales"]
    assert [axis["name"] for axis in described["axes"]] == list("czyx")
    scales = [each["coordinateTransformations"][0]["scale"] for each in described["datasets"]]
    assert scales == [[1, 2000, 500, 500], [1, 2000, 1000, 1000]]
    assert_array_equal(zarr.open_array(tmp_path / "0")[...], array.swapaxes(0, 1))


def test_colours_become_named_channels(tmp_path):
    io.write_store(io.read(pillow_bytes(ramp(), "png")), tmp_path)
    read = picture(tmp_path)
    assert (read.axes, read.metadata.channel_names) == ("CYX", ("red", "green", "blue"))
    assert_array_equal(read.pixels, np.moveaxis(ramp(), 2, 0))


def test_every_image_of_a_collection_is_a_picture(tmp_path):
    zarr.open_group(source := tmp_path / "in.zarr", mode="w", zarr_format=2)
    for name in "01":
        make_store(source / name)
    document = io.read(source)
    assert len(document.pictures) == 2
    io.write_store(document, target := tmp_path / "out.zarr")
    assert contents(target, ("/0/1/", "/1/1/")) == contents(source, ("/0/1/", "/1/1/"))


def test_a_plain_array_is_read_and_written(tmp_path):
    zarr.create_array(source := tmp_path / "in.zarr", data=VOLUME[0])
    io.write_store(io.read(source), target := tmp_path / "out.zarr")
    assert contents(target) == contents(source)


def test_limits_and_damage(tmp_path):
    make_store(tmp_path)
    with pytest.raises(TvcliError, match="max_pixels"):
        picture(tmp_path, max_pixels=1000)
    (tmp_path / "0/0/0/0/0").write_bytes(b"not a chunk")
    assert io.inspect(tmp_path).pictures[0].shape == VOLUME.shape
    with pytest.raises(TvcliError, match="chunk of the store is damaged"):
        io.read(tmp_path)
