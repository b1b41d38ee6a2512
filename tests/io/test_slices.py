"""Numbered images as the slices of one volume."""

import pytest
from numpy.testing import assert_array_equal

from tests.io.making import ICC, noise, opened, pillow_bytes, png_bytes, tiff_bytes
from tests.io.plugins.test_dicom import written_slices
from tvcli import io
from tvcli.errors import TvcliError


def test_numbered_slices_are_in_numeric_order_and_keep_their_own_metadata(tmp_path):
    volume = noise((3, 5, 6, 3))
    for number, plane in enumerate(volume, 9):
        options = {"icc_profile": ICC} if number == 10 else {}
        (tmp_path / f"scan2_z{number}.png").write_bytes(pillow_bytes(plane, "png", **options))
    document = io.read(io.numbered_slices(tmp_path.iterdir()))
    assert document.pictures[0].axes == "ZYXS"
    after = [opened(content) for content in written_slices(document)]
    assert_array_equal(after, volume)
    assert ["icc_profile" in each.info for each in after] == [False, True, False]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("z1.png", "at least two"),
        ("z1.png z2.png z4.png", "between z2.png and z4.png"),
        ("z1.png z01.png", "not evenly numbered"),
        ("z1_c0.png z1_c1.png z2_c0.png", "one numbered run"),
        ("z1.png z2.png overview.png", "one numbered run"),
    ],
)
def test_names_that_are_not_one_run_are_refused(tmp_path, names, message):
    with pytest.raises(TvcliError, match=message):
        io.numbered_slices(tmp_path / name for name in names.split())


def test_slices_must_be_alike(tmp_path):
    for number, shape in enumerate([(5, 6), (5, 7)]):
        (tmp_path / f"{number}.png").write_bytes(pillow_bytes(noise(shape), "png"))
    with pytest.raises(TvcliError, match=r"1\.png is a 5 x 7 uint8 PNG, but another"):
        io.read(io.numbered_slices(tmp_path.iterdir()))


def test_slices_with_different_nodata_values_are_refused(tmp_path):
    for number, nodata in enumerate(["-9999", "-1"]):
        tags = [(42113, "s", 0, nodata, True)]
        (tmp_path / f"{number}.tif").write_bytes(tiff_bytes(noise((5, 6), "int16"), extratags=tags))
    with pytest.raises(TvcliError, match="with nodata -1, but another"):
        io.read(io.numbered_slices(tmp_path.iterdir()))


def test_the_header_of_a_volume_needs_no_pixels(tmp_path):
    for number in range(2):
        (tmp_path / f"{number}.png").write_bytes(png_bytes([b"\0"], 40_000, 8, 0, height=40_000))
    assert io.inspect(io.numbered_slices(tmp_path.iterdir())).least_memory > 40_000**2
