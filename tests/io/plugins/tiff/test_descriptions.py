"""The descriptions that give a stack its axes: ImageJ's, OME's and tifffile's."""

from io import BytesIO

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from tests.io.making import (
    noise,
    npy_bytes,
    picture,
    ramp,
    rewritten,
    tiff_bytes,
    tiff_file,
)
from tvcli import io


@pytest.fixture
def hyperstack():
    luts = [
        np.arange(256, dtype=np.uint8) * np.uint8(tint)[:, None] for tint in ([1, 0, 0], [0, 1, 1])
    ]
    metadata = {"axes": "TZCYX", "spacing": 2.5, "unit": "um", "finterval": 3, "min": 0, "max": 900}
    metadata |= {"LUTs": luts, "Ranges": (0, 9, 0, 8), "Labels": list("abcdefghijkl")}
    array = noise((2, 3, 2, 6, 7), "uint16")
    return tiff_bytes(array, imagej=True, byteorder=">", resolution=(2, 4), metadata=metadata)


def test_an_imagej_hyperstack_keeps_everything(hyperstack):
    read = picture(hyperstack)
    assert (read.axes, read.layout.spacing) == ("TZCYX", (2.5, 0.25, 0.5))
    before, after = tiff_file(hyperstack), tiff_file(rewritten(hyperstack)[0])
    np.testing.assert_equal(after.imagej_metadata, before.imagej_metadata)
    assert after.pages[0].resolution == (2, 4)
    assert after.series[0].dataoffset is not None, "ImageJ reads a stack as one run"
    assert_array_equal([page.asarray() for page in after.pages], before.asarray().reshape(-1, 6, 7))


def test_a_new_type_drops_only_the_display_ranges(copy, tmp_path, hyperstack):
    (tmp_path / "a.tif").write_bytes(hyperstack)
    copy("a.tif", "b.tif", "--dtype", "float32")
    before = tiff_file(hyperstack).imagej_metadata
    with tifffile.TiffFile("b.tif") as file:
        kept = {key: before[key] for key in before.keys() - {"min", "max", "Ranges"}}
        np.testing.assert_equal(file.imagej_metadata, kept)


def test_a_lookup_table_tints_values_that_are_smoothed_as_they_are():
    array, table = noise((5, 6)), np.outer([0, 257, 0], np.arange(256)).astype(np.uint16)
    content = tiff_bytes(array, imagej=True, colormap=table)
    assert_array_equal(picture(content).pixels, array)
    assert_array_equal(tiff_file(rewritten(content)[0]).pages[0].colormap, table)


def test_ome_series_keep_their_metadata_under_a_new_name_and_type(copy, tmp_path):
    first, second = noise((2, 3, 6, 7), "uint16"), noise((4, 5), "uint16")
    metadata = {"axes": "CZYX", "Channel": {"Name": ["DAPI", "GFP"]}, "PhysicalSizeZ": 500}
    metadata |= {"PhysicalSizeZUnit": "nm", "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2}
    with tifffile.TiffWriter("a.ome.tif", ome=True) as file:
        file.write(first, photometric="minisblack", metadata=metadata)
        file.write(second)
    copy("a.ome.tif", "b.ome.tif", "--dtype", "float32")
    with tifffile.TiffFile("b.ome.tif") as file:
        assert [(each.kind, each.axes) for each in file.series] == [("ome", "CZYX"), ("ome", "YX")]
        assert_allclose(file.series[0].asarray(), first / 65535, rtol=1e-6)
        assert_allclose(file.series[1].asarray(), second / 65535, rtol=1e-6)
        assert file.ome_metadata.count('Type="float"') == 2
        assert 'Name="GFP"' in file.ome_metadata
    assert io.read(tmp_path / "b.ome.tif").pictures[0].layout.spacing == (0.5, 0.2, 0.1)


def test_one_file_of_an_ome_set_is_read_alone(tmp_path):
    planes = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="{z}.tif">u{z}</UUID></TiffData>'
        for z in range(2)
    )
    for z in range(2):
        text = (
            f'<?xml version="1.0"?><OME UUID="u{z}"><Image ID="Image:0"><Pixels Type="uint8" '
            'DimensionOrder="XYZCT" SizeX="5" SizeY="4" SizeZ="2" SizeC="1" SizeT="1">'
            f"{planes}</Pixels></Image></OME>"
        )
        array = np.full((4, 5), z + 1, np.uint8)
        tifffile.imwrite(tmp_path / f"{z}.tif", array, description=text, metadata=None)
    assert_array_equal(picture(tmp_path / "1.tif").pixels, array, strict=True)


@pytest.mark.parametrize(
    ("axes", "shape", "dtype"),
    [
        ("ZYX", (3, 6, 7), "uint8"),
        ("ZYX", (3, 6, 7), "float64"),
        ("CYX", (3, 6, 7), "uint16"),
        ("YXC", (6, 7, 3), "uint8"),
        ("XYZ", (6, 7, 3), "uint8"),
        ("CZYX", (2, 4, 6, 7), "float32"),
        ("X", (9,), "float64"),
    ],
)
def test_named_axes_are_written_and_never_become_rgb(axes, shape, dtype):
    array = noise(shape, dtype)
    out, _ = rewritten(npy_bytes(array), "tiff", axes=axes)
    (series,) = tiff_file(out).series
    assert (series.axes, series.keyframe.photometric.name) == (axes, "MINISBLACK")
    assert_array_equal(series.asarray(), array, strict=True)
    assert (picture(out).axes, picture(out).layout.rgb) == (axes, False)


def test_axes_overrule_a_stack_of_three_that_was_saved_as_rgb():
    array = noise((3, 6, 7))
    content = tiff_bytes(array, photometric="rgb", planarconfig="separate")
    file = tiff_file(rewritten(content, axes="zyx")[0])
    assert (file.series[0].axes, len(file.pages)) == ("ZYX", 3)
    assert_array_equal(file.asarray(), array)


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_a_slice_that_kept_its_stack_s_description_is_read_as_it_is(compression):
    text = "ImageJ=1.54f\nimages=50\nslices=50\n"
    document = io.read(tiff_bytes(ramp(), description=text, compression=compression, metadata=None))
    assert_array_equal(document.pictures[0].pixels, ramp())
    assert "does not match" in document.warnings[0]


def test_a_page_that_the_description_forgets_is_kept():
    with tifffile.TiffWriter(stream := BytesIO()) as file:
        file.write(noise((8, 8)), description="ImageJ=1.54f\nimages=2\nslices=2\n", metadata=None)
        file.write(noise((8, 8)), metadata=None)
        file.write(noise((3, 5)), metadata=None)
    shapes = [page.shape for page in tiff_file(rewritten(stream.getvalue())[0]).pages]
    assert shapes == [(8, 8), (8, 8), (3, 5)]


def test_a_stack_that_may_have_been_saved_as_colour_by_accident_gets_a_warning():
    content = tiff_bytes(noise((4, 5, 6)), photometric="rgb", planarconfig="separate")
    assert "--axes ZYX" in io.read(content).warnings[0]
    assert not io.read(content, io.ReadOptions(axes="SYX")).warnings
    descriptions = (
        tiff_file(each).pages.first.description for each in (content, rewritten(content)[0])
    )
    assert len(set(descriptions)) == 1


def test_unnamed_pages_need_no_axes_as_npy():
    assert not rewritten(tiff_bytes(noise((5, 6, 7))), "npy")[1]


def test_what_ome_cannot_follow_is_named(copy):
    tifffile.imwrite("a.ome.tif", noise((2, 5, 6)), metadata={"axes": "ZYX"})
    assert "OME has no float16" in copy("a.ome.tif", "b.tif", "--dtype", "float16")
    assert "OME metadata" in copy("a.ome.tif", "c.tif", "--axes", "TYX")
