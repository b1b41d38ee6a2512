"""Fill values and bright spots must not spoil the rest of a picture."""

import warnings

import numpy as np
import pytest

import tvcli
from tests.images import colour_scene, noisy, scene
from tvcli.io import DiskArray
from tvcli.parallel.team import Team
from tvcli.picture.layout import Layout
from tvcli.restore.methods.denoise import Denoise
from tvcli.restore.run.pipeline import restore

METHODS = [tvcli.denoise, tvcli.dual_fas, tvcli.primal_mg, tvcli.roe, tvcli.curvature]
IMAGE = noisy(scene(64), 10).astype(np.float32)


def quietly(method, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tvcli.TvcliWarning)
        return method(*args, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fill", [1e20, 9.96921e36, -3.4028235e38])
def test_a_huge_value_is_named_and_treated_as_missing(method, fill):
    gap = np.add.outer(np.arange(64), np.arange(64)) < 80  # This is most of the picture.
    filled, marked = (np.where(gap, np.float32(value), IMAGE) for value in (fill, np.nan))
    with pytest.warns(tvcli.TvcliWarning, match=f"nodata={fill:.8g}".replace("+", r"\+")):
        result = method(filled, weight=8).image
    np.testing.assert_array_equal(result[gap], filled[gap])
    np.testing.assert_array_equal(result[~gap], method(marked, weight=8).image[~gap])


def test_one_huge_sample_in_a_large_colour_image():
    image = noisy(colour_scene(256), 10).astype(np.float32)
    plain = tvcli.denoise(image, weight=8, channel_axis=-1).image
    image[201, 77, 1] = 1e20
    with pytest.warns(tvcli.TvcliWarning, match="1 value as large as 1e"):
        result = tvcli.denoise(image, weight=8, channel_axis=-1).image
    np.testing.assert_array_equal(result[201, 77], image[201, 77])
    assert np.abs(result - plain)[:190].max() < 1


@pytest.mark.parametrize("model", ["tv", "tgv"])
@pytest.mark.parametrize("height", [1e4, 1e5, 1e6])
def test_a_bright_spot_does_not_stop_the_solve_early(model, height):
    exact = tvcli.denoise(IMAGE, model=model, weight=8, tol=1e-5).image
    image = IMAGE.copy()
    image[2:8, 2:8] += height * np.linspace(0.5, 1, 6)
    result = quietly(tvcli.denoise, image, model=model, weight=8)
    assert result.converged
    assert np.sqrt(np.mean((result.image - exact)[24:, 24:] ** 2)) < 0.25


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
def test_a_likely_fill_is_named_and_nodata_masks_it(dtype):
    image = IMAGE.astype(dtype)
    image[:20, :20] = -9999
    with pytest.warns(tvcli.TvcliWarning, match="nodata=-9999$"):
        tvcli.denoise(image, weight=8)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = tvcli.denoise(image, weight=8, nodata=-9999)
    expected = tvcli.denoise(np.where(image == -9999, np.nan, image), weight=8).image
    assert result.solves[0].missing == 400
    np.testing.assert_allclose(result.image, np.nan_to_num(expected, nan=-9999), atol=0.51)


@pytest.mark.parametrize(
    ("dtype", "fill"), [("f4", -9999), ("f4", -999.9), ("f8", 9999), ("i2", -32768), ("i4", -999)]
)
def test_a_rare_fill_stays_as_it_is_and_drags_nothing(dtype, fill):
    image = noisy(scene(256), 2).astype(dtype)
    image[101, 100:102] = fill
    with pytest.warns(tvcli.TvcliWarning, match=f"2 values .* nodata={fill}$"):
        result = tvcli.denoise(image, weight=8).image
    np.testing.assert_array_equal(result, tvcli.denoise(image, weight=8, nodata=fill).image)
    np.testing.assert_array_equal(result[101, 100:102], image[101, 100:102])


def test_a_usual_fill_among_like_values_is_data():
    image = (IMAGE * 999 / IMAGE.max()).round()
    assert tvcli.denoise(image, weight=8).solves[0].missing is None


@pytest.mark.parametrize("denoise", [False, True])
def test_inpaint_leaves_a_bright_source_outside_its_mask(denoise):
    sky = np.random.default_rng(0).normal(10, 1, (256, 256)).astype(np.float32)
    sky[6, 6], sky[101, 100:103] = 1e6, (5e5, 7e5, 9e5)
    mask = np.zeros(sky.shape, bool)
    mask[5:8, 5:40] = True
    with pytest.warns(tvcli.TvcliWarning, match="^3 values"):
        result = tvcli.inpaint(sky, mask, denoise=denoise).image
    np.testing.assert_array_equal(result[101, 100:103], sky[101, 100:103])
    assert denoise or np.array_equal(result[~mask], sky[~mask])
    assert np.abs(result[mask] - 10).max() < 5


def test_nodata_is_rounded_as_the_file_stores_it():
    image = IMAGE.copy()
    image[5, :7] = 9.96921e36
    assert tvcli.denoise(image, weight=8, nodata=9.96921e36).solves[0].missing == 7


@pytest.mark.parametrize("nodata", [-1, 256, 0.5, np.nan, "none"])
def test_nodata_must_be_a_possible_sample(nodata):
    with pytest.raises(ValueError, match="nodata"):
        tvcli.denoise(np.zeros((4, 4), np.uint8), nodata=nodata)


def test_a_wide_range_with_no_jump_in_it_is_all_data():
    bell = np.exp(-(np.linspace(-8, 8, 64) ** 2))
    assert quietly(tvcli.denoise, np.outer(bell, bell), weight=0.1).solves[0].missing is None


@pytest.mark.parametrize("nodata", [-9999.9, 9.96921e36])
@pytest.mark.parametrize("repeated", [False, True])
def test_a_files_own_nodata_need_not_be_exact_in_its_type(nodata, repeated):
    image = IMAGE.copy()
    image[:9, :9] = nodata
    method = Denoise(weight=8, nodata=nodata if repeated else None)
    restored = restore(method, image, Layout("YX", nodata=nodata), np.empty_like(image), Team())
    assert (restored.warnings, restored.solves[0].missing) == ([], 81)


def test_a_narrow_strip_of_data_in_a_huge_fill_is_found_on_disk_too(tmp_path):
    image = np.full((64, 512), 1e20, np.float32)
    image[:, :64] = IMAGE
    image.tofile(tmp_path / "raw")
    result = np.empty_like(image)
    with (tmp_path / "raw").open("rb") as stream:
        on_disk = DiskArray(stream, image.shape, image.dtype)
        restore(Denoise(weight=8), on_disk, Layout("YX"), result, Team())
    np.testing.assert_array_equal(result, quietly(tvcli.denoise, image, weight=8).image)


def test_a_likely_fill_is_named_when_photons_are_deblurred():
    image = IMAGE.clip(0).astype(np.uint16)
    image[:9, :9] = 65535
    with pytest.warns(tvcli.TvcliWarning) as caught:
        tvcli.deblur(image, blur=1, photons=True, max_iter=1)
    assert any("nodata=65535" in str(each.message) for each in caught)
