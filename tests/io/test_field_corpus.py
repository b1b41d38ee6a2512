"""Each field's files as real software writes them, from the `more-formats` data set."""

import os
from io import BytesIO
from pathlib import Path

import nd2
import nibabel
import numpy as np
import OpenEXR
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.io.making import picture, rewritten
from tvcli import formats, io

FOLDER = Path(os.environ.get("TVCLI_DATA", "absent")) / "more-formats"
LARGEST = 600_000  # bytes; the few files above this take seconds each
PATHS = sorted(
    path
    for path in FOLDER.glob("*/*")
    if formats.is_store(path)
    or (path.is_file() and path.suffix != ".txt" and path.stat().st_size < LARGEST)
    if not path.name.startswith("fox.")
)
pytestmark = pytest.mark.skipif(not PATHS, reason="TVCLI_DATA has no folder `more-formats`")


@pytest.mark.filterwarnings("ignore::UserWarning")  # the libraries remark on real files
@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.name)
def test_the_values_come_back(path, tmp_path):
    before = io.read(path)
    if before.format in formats.FOLDERS:
        io.write_store(before, tmp_path)
        after = io.read(tmp_path)
    else:
        format = before.format if before.format in formats.WRITABLE else "tiff"
        io.write(before, stream := BytesIO(), format)
        after = io.read(stream.getvalue())
    for old, new in zip(before.pictures, after.pictures, strict=True):
        assert_array_equal(new.pixels, old.pixels)
        assert (new.axes, new.layout.unit) == (old.axes, old.layout.unit)
        assert new.layout.spacing == pytest.approx(old.layout.spacing)


def test_a_dicom_series_lies_where_dcm2niix_puts_it():
    (series,), _ = io.dicom_series((FOLDER / "dicom/mr-series").iterdir())
    ours = nibabel.as_closest_canonical(
        nibabel.Nifti1Image.from_bytes(rewritten(series, "nifti")[0])
    )
    theirs = nibabel.as_closest_canonical(nibabel.load(FOLDER / "nifti/GE_1486_2_Ax_fMRI.nii"))
    assert_array_equal(ours.get_fdata(), theirs.get_fdata()[..., 0])
    assert_allclose(ours.affine, theirs.affine, atol=1e-3)


def test_nd2_gives_its_voxel_size_and_optics():
    read = picture(path := FOLDER / "nd2/example-zstack.nd2")
    assert_array_equal(read.pixels, nd2.imread(path))
    assert read.layout.spacing == pytest.approx((6, 0.3234, 0.3234), abs=1e-4)
    assert (read.layout.optics.numerical_aperture, read.layout.optics.wavelengths) == (0.75, (512,))


def test_exr_chroma_becomes_rgb_of_the_same_luminance():
    file = OpenEXR.File(str(path := FOLDER / "exr/Rec709_YC.exr"), separate_channels=True)
    luminance = picture(path).pixels.astype(np.float32) @ [0.2126, 0.7152, 0.0722]
    assert_allclose(luminance, file.channels()["Y"].pixels, rtol=3e-3, atol=1e-4)
