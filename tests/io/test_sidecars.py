"""GDAL's files beside a raster."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.io.making import (
    noise,
    ramp,
    tiff_bytes,
)


def auxiliary(*values):
    bands = (f"<PAMRasterBand><NoDataValue>{v}</NoDataValue></PAMRasterBand>" for v in values)
    return f"<PAMDataset>{''.join(bands)}</PAMDataset>"


@pytest.mark.parametrize("tag", [[], [(42113, "s", 0, "0", True)]])
def test_the_nodata_value_of_a_sidecar_is_used(cli, tmp_path, tag):
    heights = noise((16, 16), "float32")
    heights[4:8, 4:8] = -9999
    tifffile.imwrite(tmp_path / "a.tif", heights, extratags=tag)
    (tmp_path / "a.tif.aux.xml").write_text(auxiliary("-9.99900000000000E+03"))
    assert "a.tif.aux.xml" in cli("denoise", "a.tif", "-o", "b.tif", "--weight", 50).err
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages[0].nodata == -9999
        assert_array_equal(file.asarray() == -9999, heights == -9999)


@pytest.mark.parametrize("suffix", [".msk", ".aux.xml"])
def test_a_sidecar_that_cannot_be_used_stops_a_run_in_place(cli, tmp_path, suffix):
    (tmp_path / "in").mkdir()
    mask = tiff_bytes(np.full((24, 32), 255, np.uint8))
    contents = {
        tmp_path / "in/a.tif": tiff_bytes(ramp()),
        tmp_path / f"in/a.tif{suffix}": mask if suffix == ".msk" else auxiliary(0, 1, 2).encode(),
    }
    for path, content in contents.items():
        path.write_bytes(content)
    result = cli("denoise", "in", "--in-place", "--weight", 9)
    assert (result.status, f"a.tif{suffix}" in result.err) == (1, True)
    assert {path: path.read_bytes() for path in contents} == contents
