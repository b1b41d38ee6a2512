"""GeoTIFF's georeferencing, scale and nodata value."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose

from tests.io.making import (
    noise,
    rewritten,
    tiff_bytes,
)

GEO = [
    (33550, "d", 3, (30.0, 30.0, 0.0)),
    (33922, "d", 6, (0, 0, 0, 440720.0, 3751320.0, 0)),
    (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32611)),
]


@pytest.mark.parametrize(
    ("dtype", "text", "value"),
    [("int16", "-9999", -9999), ("float32", "-3.4e+38", -3.4e38), ("float32", "nan", np.nan),
     ("float32", "-3.40282e+38", np.finfo("f4").min)],
)  # fmt: skip
def test_georeferencing_is_kept_and_nodata_drags_nothing(cli, dtype, text, value):
    array = np.full((8, 8), 100, dtype)
    array[3:5, 3:5] = value
    tifffile.imwrite("a.tif", array, extratags=[*GEO, (42113, "s", 0, text)], metadata=None)
    assert cli("dual-fas", "a.tif", "-o", "b.tif", "--weight", 50).status == 0
    with tifffile.TiffFile("b.tif") as file:
        assert_allclose(file.asarray(), array, rtol=1e-6)
        tags = file.pages[0].tags
        assert [tags[code].value for code, *_ in GEO] == [values for *_, values in GEO]
        assert tags[42113].value == text


def test_other_formats_name_the_georeferencing_that_they_lose():
    content = tiff_bytes(noise((4, 4)), extratags=[*GEO, (42113, "s", 0, "0")], metadata=None)
    assert rewritten(content, "png")[1] == [
        "PNG output does not keep the nodata value or georeferencing"
    ]


def test_a_palette_s_nodata_entry_stays_missing_and_drags_nothing(cli):
    colormap = np.zeros((3, 256), np.uint16)
    colormap[:, 1], colormap[:, 9] = (2570, 5140, 7710), 65535
    indices = np.ones((8, 8), np.uint8)
    indices[:3] = 9
    tifffile.imwrite("a.tif", indices, colormap=colormap, extratags=[(42113, "s", 0, "9")])
    ran = cli("denoise", "a.tif", "-o", "b.tif", "--weight", 50)
    assert "became transparency" in ran.err
    with tifffile.TiffFile("b.tif") as file:
        pixels, page = file.asarray(), file.pages.first
        assert (page.extrasamples, page.tags.valueof(42113)) == ((2,), None)
    assert (pixels[:3, :, 3] == 0).all()
    assert (pixels[3:] == (10, 20, 30, 255)).all()


def test_a_scale_that_a_new_type_makes_untrue_is_left_out_and_named(copy):
    items = '<Item name="SCALE" role="scale">0.01</Item><Item name="UNIT">m</Item>'
    tag = (42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>")
    tifffile.imwrite("a.tif", noise((4, 5), "uint16"), extratags=[tag])
    assert "GDAL scale" in copy("a.tif", "b.tif", "--dtype", "float32")
    with tifffile.TiffFile("b.tif") as file:
        assert file.gdal_metadata == '<GDALMetadata><Item name="UNIT">m</Item></GDALMetadata>'


def test_alpha_is_not_moved_off_the_nodata_value(copy):
    array = np.full((8, 8, 4), 0.5, np.float32)
    array[0, :, :3], array[1, :, 3] = -9999, 0
    tags = [(42113, "s", 0, "-9999", True)]
    tifffile.imwrite("a.tif", array, photometric="rgb", extrasamples=[2], extratags=tags)
    copy("a.tif", "b.tif", "--dtype", "uint8")
    assert not tifffile.imread("b.tif")[1, :, 3].any()
