"""NIfTI, as nibabel reads it, and physical values in other formats."""

import gzip
import json
from io import BytesIO

import nibabel
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from tests.io.making import noise, npy_bytes, picture, rewritten
from tvcli import io
from tvcli.errors import TvcliError

AFFINE = np.array([[0, -1.5, 0, 10], [0.5, 0, 0, -20], [0, 0, 3, 5], [0, 0, 0, 1]])


def nifti_bytes(array, kind=nibabel.Nifti1Image, order="<", scaling=(2, -100)):
    image = kind(array, AFFINE, kind.header_class(endianness=order), dtype=array.dtype)
    image.header.set_xyzt_units("mm", "sec")
    image.header.set_slope_inter(*scaling)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"A phantom"))
    return image.to_bytes()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_comes_back_byte_for_byte(kind, order):
    array = noise((6, 5, 4, 2), "int16")
    content = nifti_bytes(array, kind, order)
    read = picture(content)
    assert_array_equal(read.pixels, array.T)
    assert (read.axes, read.layout.spacing, read.layout.unit) == ("TZYX", (3, 1.5, 0.5), 1000)
    assert rewritten(content) == (content, [])


def test_nifti_in_rgb_comes_back_byte_for_byte():
    array = noise((6, 5, 4, 3)).view([(name, "u1") for name in "RGB"])[..., 0]
    content = nibabel.Nifti1Image(array, AFFINE).to_bytes()
    assert (picture(content).axes, picture(content).layout.rgb) == ("ZYXS", True)
    assert rewritten(content) == (content, [])


@pytest.mark.parametrize("max_memory", [None, 100])
def test_a_gzipped_file_is_read_and_its_damage_is_noticed(max_memory):
    array = noise((16, 15, 14), "int16")
    packed = gzip.compress(nifti_bytes(array))
    assert_array_equal(picture(packed, max_memory=max_memory).pixels[()], array.T)
    for damaged in (packed[:-50], packed[:-8] + bytes(8)):
        with pytest.raises(TvcliError, match="NIFTI file is damaged"):
            picture(damaged, max_memory=max_memory)


def test_the_name_decides_whether_the_output_is_gzipped():
    content = nifti_bytes(noise((6, 5, 4), "int16"))
    io.write(io.read(content), stream := BytesIO(), "nifti", name="out/brain.NII.gz")
    assert gzip.decompress(stream.getvalue()) == content


@pytest.mark.parametrize("dtype", ["float32", "int32"])
def test_another_type_keeps_the_physical_values(copy, tmp_path, dtype):
    array = noise((6, 5, 4), "int16").clip(-32767)
    (tmp_path / "in.nii").write_bytes(nifti_bytes(array))
    copy("in.nii", "out.nii", "--dtype", dtype)
    after = nibabel.load(tmp_path / "out.nii")
    assert after.get_data_dtype() == dtype
    assert_allclose(after.get_fdata(), 2.0 * array - 100, atol=0.01)


def test_a_format_with_no_scaling_says_so_or_gets_floats(copy, tmp_path):
    array = noise((6, 5, 4), "int16")
    (tmp_path / "in.nii").write_bytes(nifti_bytes(array))
    assert "2 x sample - 100" in copy("in.nii", "stored.tif")
    assert "x sample" not in copy("in.nii", "real.tif", "--dtype", "float32")
    assert_array_equal(tifffile.imread(tmp_path / "stored.tif"), array.T)
    assert_allclose(tifffile.imread(tmp_path / "real.tif"), 2.0 * array.T - 100, atol=0.01)


def test_files_are_compared_in_physical_values_where_their_scales_differ():
    array = noise((6, 5, 4), "int16")
    scaled = picture(nifti_bytes(array))
    for other in (array.T, 2.0 * array.T - 100):
        first, second = io.on_one_scale(scaled, picture(npy_bytes(other), axes="ZYX"))
        assert_array_equal(first.pixels[()], second.pixels[()])


def test_the_voxel_size_reaches_the_solver(cli, tmp_path):
    (tmp_path / "in.nii").write_bytes(nifti_bytes(noise((6, 5, 4), "int16")))
    assert cli("denoise", "in.nii", "-o", "out.nii", "--volume", "--weight", 100).status == 0
    (solve,) = json.loads((tmp_path / "out.nii.json").read_text())["solves"]
    assert solve["parameters"]["spacing"] == [3, 1.5, 0.5]


@pytest.mark.parametrize("format", ["mrc", "fits", "tiff"])
def test_a_conversion_and_back_keeps_axes_and_voxel_size(format):
    array = noise((6, 5, 4, 2), "int16")
    there, _ = rewritten(nifti_bytes(array, scaling=(1, 0)), format)
    assert picture(there).axes == "TZYX"
    back = nibabel.Nifti1Image.from_bytes(rewritten(there, "nifti")[0])
    assert_array_equal(back.dataobj, array)
    assert back.header.get_zooms()[:3] == pytest.approx((0.5, 1.5, 3))
    assert back.header.get_xyzt_units()[0] == "mm"


def test_axes_that_a_format_lacks_are_refused():
    with pytest.raises(TvcliError, match="MRC holds the axes TZYX, not CYX"):
        rewritten(npy_bytes(noise((2, 5, 6))), "mrc", axes="CYX")


def test_labels_are_smoothed_only_on_request():
    image = nibabel.Nifti1Image(noise((6, 5, 4)), AFFINE)
    image.header.set_intent("label")
    with pytest.raises(TvcliError, match="known to be a picture: labels"):
        io.read(image.to_bytes())
    assert picture(image.to_bytes(), select="labels").axes == "ZYX"


def test_the_description_says_what_was_done(cli, tmp_path):
    (tmp_path / "in.nii").write_bytes(nifti_bytes(noise((6, 5, 4), "int16")))
    assert cli("denoise", "in.nii", "-o", "out.nii", "--weight", 100).status == 0
    assert nibabel.load("out.nii").header["descrip"].item().startswith(b"tvcli denoise")


@pytest.mark.parametrize("format", ["tiff", "zarr", "mrc"])
def test_the_time_step_is_kept_or_named(tmp_path, format):
    image = nibabel.Nifti1Image(noise((6, 5, 4, 2), "int16"), AFFINE)
    image.header.set_xyzt_units("mm", "msec")
    image.header["pixdim"][4] = 800
    if format == "zarr":
        warnings, there = io.write_store(io.read(image.to_bytes()), tmp_path), tmp_path
    else:
        there, warnings = rewritten(image.to_bytes(), format)
    assert ("time step" in warnings[0]) == (format == "mrc")
    assert picture(there).time_step == (None if format == "mrc" else pytest.approx(0.8))


def test_labels_can_be_a_mask(cli):
    mask = nibabel.Nifti1Image(np.eye(20, dtype=np.uint8), AFFINE)
    mask.header.set_intent("label")
    mask.to_filename("mask.nii")
    nibabel.Nifti1Image(array := noise((20, 20)), AFFINE).to_filename("in.nii")
    assert cli("inpaint", "in.nii", "--mask", "mask.nii", "-o", "out.nii").status == 0
    changed = nibabel.load("out.nii").get_fdata() != array
    assert 0 < changed.sum() == np.trace(changed)
