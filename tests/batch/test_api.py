"""`tvcli.imread` and `tvcli.imwrite`."""

import imagecodecs
import nibabel
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import tvcli
from tests.io.making import ICC, noise, ramp


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.npy", "http:a.png"])
def test_an_array_comes_back(name):
    tvcli.imwrite(name, array := noise((5, 6, 3), "uint16"))
    assert_array_equal(tvcli.imread(name), array, strict=True)


def test_a_store_is_written_and_read():
    tvcli.imwrite("a.ome.zarr", array := noise((2, 5, 6)), axes="ZYX")
    assert_array_equal(tvcli.imread("a.ome.zarr"), array)


def test_like_keeps_the_metadata_and_the_orientation():
    (exif := Image.Exif()).update({274: 6, 271: "Maker"})
    Image.fromarray(ramp()).save("a.png", exif=exif, icc_profile=ICC)
    image = tvcli.imread("a.png")
    assert_array_equal(image, np.rot90(ramp(), -1))
    image //= 2
    tvcli.imwrite("b.png", image, like="a.png")
    with Image.open("b.png") as after:
        assert (dict(after.getexif()), after.info["icc_profile"]) == (dict(exif), ICC)
        assert_array_equal(after, ramp() // 2)


def test_floats_keep_the_meaning_of_the_integers_that_were_read():
    source = nibabel.Nifti1Image(noise((6, 5, 4), "int16"), np.diag([2, 2, 3, 1]))
    source.header.set_slope_inter(2, -100)
    source.to_filename("a.nii")
    tvcli.imwrite("b.nii", np.float32(tvcli.imread("a.nii")), like="a.nii")
    before, after = nibabel.load("a.nii"), nibabel.load("b.nii")
    assert_array_equal(after.get_fdata(), before.get_fdata())
    assert_array_equal(after.affine, before.affine)


def test_one_of_several_pictures_is_replaced():
    with tifffile.TiffWriter("a.tif") as file:
        for shape in (5, 6), (7, 8):
            file.write(noise(shape))
    with pytest.warns(tvcli.TvcliWarning, match="first of 2"):
        tvcli.imread("a.tif")
    tvcli.imwrite("a.tif", np.zeros((7, 8), np.uint8), like="a.tif", index=1)
    assert [tvcli.imread("a.tif", index=k).any() for k in (0, 1)] == [True, False]


def test_previews_go_unless_they_are_asked_for(tmp_path):
    (source := tmp_path / "a.jpg").write_bytes(imagecodecs.jpeg8_encode(ramp()) + b"a video")
    with pytest.warns(tvcli.TvcliWarning, match="dropped .* video"):
        tvcli.imwrite("b.jpg", ramp(), like=source)
    tvcli.imwrite("c.jpg", ramp(), like=source, keep_previews=True)
    kept = [(tmp_path / name).read_bytes().endswith(b"a video") for name in ("b.jpg", "c.jpg")]
    assert kept == [False, True]


def test_a_loss_is_a_warning_and_over_the_source_an_error(tmp_path):
    (source := tmp_path / "a.png").write_bytes(content := imagecodecs.png_encode(ramp()) + b"more")
    with pytest.warns(tvcli.TvcliWarning, match="follows the picture"):
        tvcli.imwrite("b.png", ramp(), like=source, keep_previews=True)
    with pytest.raises(tvcli.TvcliError, match="not replaced"):
        tvcli.imwrite(source, ramp() // 2, like=source, keep_previews=True)
    assert source.read_bytes() == content


@pytest.mark.parametrize(
    ("name", "image", "options", "message"),
    [
        ("b.png", ramp()[1:], {"like": "a.png"}, "has shape"),
        ("b.png", ramp(), {"like": "a.png", "index": 1}, "index must be .* from 0 to 0"),
        ("b.png", ramp() / 255, {}, r"cannot hold float64 .* to uint16"),
        ("b.jpg", ramp(), {"quality": 0}, "quality must be"),
        ("b.doc", ramp(), {}, "extension of a format"),
        ("b.png", ["text"], {}, "real numbers"),
        ("b.png", ramp(), {"like": "absent.png"}, "^`like`: no such file"),
        ("b.png", ramp(), {"like": ramp()}, "like must be the name of a file"),
        ("b.jpg", ramp(), {"quality": 90.5}, "quality must be"),
        ("b.png", np.ma.masked_less(ramp(), 100), {}, "image is masked"),
        (None, ramp(), {}, "path must be the name of a file"),
    ],
)
def test_a_bad_call_writes_nothing(tmp_path, name, image, options, message):
    tvcli.imwrite("a.png", ramp())
    with pytest.raises(tvcli.TvcliError, match=message):
        tvcli.imwrite(name, image, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


def test_numbers_and_lists_stand_for_the_command_s_text(tmp_path):
    (tmp_path / "a.csv").write_text("t,v\n0,1.5\n1,2.5\n")
    assert tvcli.imread("a.csv", column=2).tolist() == [1.5, 2.5]
    hdus = [fits.PrimaryHDU(noise((4, 5))), fits.ImageHDU(ones := np.ones((2, 3)), name="ERR")]
    fits.HDUList(hdus).writeto("a.fits")
    for select in 1, ["ERR"]:
        assert_array_equal(tvcli.imread("a.fits", select=select, axes=["Y", "X"]), ones)
    tvcli.imwrite("a.jpg", ramp(), quality=np.int64(80))
    with pytest.raises(tvcli.TvcliError, match=r"^max_pixels must be"):
        tvcli.imread("a.jpg", max_pixels=None)


@pytest.mark.filterwarnings("ignore::tvcli.TvcliWarning")
@pytest.mark.parametrize("output", ["a.pgm", "b.tif", "b.png", "b.nii"])
@pytest.mark.parametrize("source", ["a.pgm", "a.tif"])
def test_values_beyond_the_depth_of_the_source_are_kept(tmp_path, source, output):
    (tmp_path / "a.pgm").write_bytes(b"P5 2 2 4095 " + bytes(8))
    tifffile.imwrite("a.tif", np.zeros((2, 2), "u2"), bitspersample=12)
    tvcli.imwrite(output, bright := np.array([[1, 4095], [4096, 5000]], "u2"), like=source)
    assert_array_equal(tvcli.imread(output), bright)


def test_a_stereo_pair_loses_no_view():
    left, right = Image.fromarray(ramp()), Image.fromarray(255 - ramp())
    left.save("a.mpo", save_all=True, append_images=[right])
    for index in 0, 1:
        with pytest.raises(tvcli.TvcliError, match=r"^keep_previews must be True"):
            tvcli.imwrite("a.mpo", ramp() // 2, like="a.mpo", index=index)
    tvcli.imwrite("a.mpo", ramp() // 2, like="a.mpo", index=1, keep_previews=True)
    views = [tvcli.imread("a.mpo", index=index) for index in (0, 1)]
    assert_allclose(views, [ramp(), ramp() // 2], atol=12)
