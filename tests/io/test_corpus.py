"""Files as real software writes them, from the `formats` data set where it is present."""

import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps, ImageSequence

from tvcli import io

FOLDER = Path(os.environ.get("TVCLI_DATA", "absent")) / "formats"
PATHS = sorted(path for path in FOLDER.glob("*/*") if path.suffix != ".txt")
ABSENT = pytest.param(None, marks=pytest.mark.skip("TVCLI_DATA has no folder `formats`"))


def as_shown(path):
    """Every frame as RGBA, by Pillow, with hidden colours made black."""
    with Image.open(path) as image:
        turned = (ImageOps.exif_transpose(frame) for frame in ImageSequence.Iterator(image))
        frames = np.array([np.asarray(frame.convert("RGBA"), int) for frame in turned])
        return frames * (frames[..., 3:] > 0), image.info.get("icc_profile")


def check_tiff(before, after):
    old, new = before.pages.first, after.pages.first
    assert (len(after.pages), new.iccprofile) == (len(before.pages), old.iccprofile)
    for code in (274, 282, 283, 296, 700, 33550, 33922, 34665, 34735, 42112, 42113):
        np.testing.assert_equal(new.tags.valueof(code), old.tags.valueof(code))
    np.testing.assert_equal(after.imagej_metadata, before.imagej_metadata)
    if old.photometric.name == "YCBCR" and old.compression.name != "JPEG":
        expected = imagecodecs.tiff_decode(Path(before.filehandle.path).read_bytes(), asrgb=True)
        assert_allclose(after.asarray(), expected[..., :3], atol=1)
    elif old.photometric.name == "PALETTE" and not before.is_imagej:
        assert_array_equal(after.asarray(), old.colormap.T[old.asarray()] >> 8)
    else:
        assert after.series[0].axes == before.series[0].axes
        assert_array_equal(after.asarray(), before.asarray(), strict=True)


@pytest.mark.parametrize("path", PATHS or [ABSENT], ids=lambda path: path and path.name)
def test_weight_zero_changes_nothing(copy, tmp_path, path):
    copy(path, out := tmp_path / path.name)
    format = io.sniff(path)
    if format == "tiff":
        with tifffile.TiffFile(path) as before, tifffile.TiffFile(out) as after:
            check_tiff(before, after)
    elif format == "png":
        before, after = (imagecodecs.png_decode(each.read_bytes()) for each in (path, out))
        if before.shape != after.shape:  # a palette of greys
            before = before[..., ::3].squeeze(2) if after.ndim == 2 else before[..., ::3]
        assert_array_equal(after, before, strict=True)
    else:
        (before, old_profile), (after, new_profile) = as_shown(path), as_shown(out)
        assert (after.shape, new_profile) == (before.shape, old_profile)
        assert np.abs(after - before).mean() <= (1.5 if format == "jpeg" else 0)
