"""What all the public functions promise."""

import doctest
import inspect
import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tvcli
from tests import reference
from tests.images import as_uint8, colour_scene, noisy, scene
from tvcli.restore.planes.split import OPPONENT

NAMES = ["denoise", "dual_fas", "primal_mg", "roe", "curvature"]
TYPES = ["u1", "i1", "<u2", ">u2", "i2", "i4", "u8", "f2", "f4", ">f4", "f8", "?"]


@pytest.fixture(params=NAMES, scope="module")
def method(request):
    return getattr(tvcli, request.param)


def test_no_option_gives_a_good_picture(method):
    clean = colour_scene(96)
    image = as_uint8(noisy(clean))
    result = method(image, channel_axis=-1)
    assert result.converged
    assert [solve.plane for solve in result.solves] == ["luma", "red-blue", "magenta-green"]
    assert reference.psnr(clean, result.image) > reference.psnr(clean, image) + 8


@given(
    shape=st.lists(st.integers(1, 19), min_size=1, max_size=2),
    dtype=st.sampled_from(TYPES),
    weight=st.sampled_from([None, 3, "10%"]),
)
def test_any_shape_and_type_comes_back_alike(method, shape, dtype, weight):
    image = np.random.default_rng(0).integers(0, 100, shape).astype(dtype)
    image.flags.writeable = False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        restored = method(image, weight=weight).image
    widened = any("so it is float32" in str(each.message) for each in caught)
    assert (restored.shape, restored.dtype) == (image.shape, np.float32 if widened else image.dtype)
    assert np.isfinite(restored).all()
    assert -25 <= restored.min() <= restored.max() <= 125  # nothing wrapped or blew up


@pytest.mark.parametrize("dtype", TYPES)
def test_zero_weight_is_exact(method, dtype):
    raw = np.random.default_rng(0).bytes(5 * 7 * 3 * np.dtype(dtype).itemsize)
    image = np.frombuffer(raw, dtype).reshape(5, 7, 3)
    image = image > 0 if dtype == "?" else image
    result = method(image, weight=0, sigma=1, channel_axis=2)
    assert result.converged
    assert result.image.tobytes() == image.tobytes()


def test_strides_byte_order_and_channel_position_do_not_matter(method):
    image = (noisy(colour_scene(24, 30)).clip(0) * 200).astype(np.uint16)
    expected = method(image, weight=3000, channel_axis=-1).image
    awkward = np.asfortranarray(np.repeat(image[::-1], 2, axis=1).astype(">u2"))[::-1, ::2]
    kept = awkward.copy()
    result = method(np.moveaxis(awkward, 2, 0), weight=3000, channel_axis=0).image
    np.testing.assert_array_equal(np.moveaxis(result, 0, 2), expected)
    np.testing.assert_array_equal(awkward, kept)


@pytest.mark.parametrize(("scale", "offset"), [(16, 0), (1e-9, 0), (4, -1024), (1e12, 3e13)])
def test_scale_and_offset_carry_through(method, scale, offset):
    image = noisy(scene(48))
    expected = method(image).image
    result = (method(image * scale + offset).image - offset) / scale
    assert np.abs(result - expected).max() < 0.5


def test_threads_do_not_change_pixels(method):
    image = noisy(scene(400, 350)).astype(np.float32)
    one, three = (method(image, sigma=20, jobs=jobs).image for jobs in (1, 3))
    np.testing.assert_array_equal(one, three)


def test_missing_pixels_stay_missing_and_drag_nothing(method):
    image = noisy(np.full((48, 48), 1000.0), 5)
    image[10:25, 10:25], image[40, 3], image[0, 47] = np.nan, np.inf, -np.inf
    result = method(image)
    missing = ~np.isfinite(image)
    np.testing.assert_array_equal(result.image[missing], image[missing])
    assert np.abs(result.image[~missing] - 1000).max() < 12
    assert result.image[~missing].std() < 2
    assert result.solves[0].missing == 227


def test_an_image_with_no_data_at_all(method):
    assert np.isnan(method(np.full((9, 9), np.nan)).image).all()


def test_alpha_passes_through_and_hidden_colours_do_not_bleed(method):
    image = np.dstack([as_uint8(noisy(colour_scene(32))), np.full((32, 32), 200, np.uint8)])
    image[8:20, 8:20, 3] = 0
    other = image.copy()
    other[8:20, 8:20, :3] = (255, 0, 255)
    first, second = (method(each, weight=20, channel_axis=-1).image for each in (image, other))
    visible = image[..., 3] > 0
    np.testing.assert_array_equal(first[..., 3], image[..., 3])
    np.testing.assert_array_equal(first[visible], second[visible])
    np.testing.assert_array_equal(second[~visible], other[~visible])


def test_not_converging_is_never_quiet(method):
    with pytest.warns(tvcli.TvcliWarning, match="not converged"):
        result = method(noisy(scene()), weight=40, tol=1e-12, max_iter=1)
    assert not result.converged
    assert result.solves[0].stop == "max_iter"


@pytest.mark.parametrize(
    "options",
    [
        {"weight": -1},
        {"weight": float("nan")},
        {"weight": "many"},
        {"weight": [1, 2]},
        {"sigma": float("inf")},
        {"tol": -1},
        {"max_iter": 1.5},
        {"jobs": 0},
        {"color": "lab"},
        {"strength": None},
        {"axes": 3},
        {"channel_axis": 2},
        {"axes": "ZYX"},
        {"strength": 2, "weight": 1},
    ],
)
def test_bad_options_are_value_errors_that_name_them(method, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        method(scene(8), **options)


@pytest.mark.parametrize(
    "image",
    [np.zeros((0, 4)), np.zeros((4, 4), complex), "text", 3.0, np.ma.masked_equal(np.eye(3), 1)],
)
def test_what_is_no_image_is_a_value_error(image):
    with pytest.raises(ValueError, match=r"^image (must be an array of|is empty|is masked)"):
        tvcli.denoise(image)


@pytest.mark.parametrize(("color", "basis"), [("opponent", OPPONENT), ("separate", np.eye(3))])
def test_colour_is_three_minimisers_in_its_basis(color, basis):
    image = noisy(colour_scene(20, 24))
    planes = np.moveaxis(image @ basis.T, 2, 0)
    weights = [10, 20, 30]
    expected = np.dstack(list(map(reference.minimiser, planes, weights))) @ basis
    result = tvcli.denoise(image, weight=weights, tol=1e-8, color=color, channel_axis=2)
    np.testing.assert_allclose(result.image, expected, atol=0.05)


def test_planes_of_a_stack_and_named_channels_are_never_mixed():
    stack = noisy(np.stack([colour_scene(16, 20).transpose(2, 0, 1)] * 2))
    result = tvcli.denoise(stack, weight=15, axes="TCYX")
    for index in np.ndindex(2, 3):
        np.testing.assert_array_equal(
            result.image[index], tvcli.denoise(stack[index], weight=15).image
        )
    assert {(s.plane, s.index) for s in result.solves} == {
        (f"channel {c}", t) for c in range(3) for t in range(2)
    }


def test_a_percentage_is_a_share_of_the_type():
    for dtype, weight in [(np.uint8, 25.5), (np.int16, 6553.5), (np.float32, 0.1)]:
        solve = tvcli.denoise(scene(8).astype(dtype), weight="10%").solves[0]
        assert solve.parameters["weight"] == pytest.approx(weight)


@pytest.mark.parametrize("shape", [(8, 9, 3), (8, 9, 4), (2, 8, 9, 3), (8, 9, 2), (8, 9, 1)])
def test_a_short_last_axis_holds_the_channels_as_it_does_in_a_file(shape):
    image = np.random.default_rng(0).uniform(1, 100, shape)
    expected = tvcli.denoise(image, weight=5, channel_axis=-1).image
    np.testing.assert_array_equal(tvcli.denoise(image, weight=5).image, expected)
    as_stack = tvcli.denoise(image, weight=5, axes="TZYX"[-len(shape) :]).image
    assert not np.allclose(as_stack, expected)


def test_the_public_names():
    assert sorted(tvcli.__all__) == sorted(
        [
            *NAMES,
            "deblur",
            "inpaint",
            "imread",
            "imwrite",
            "Progress",
            "Result",
            "Solve",
            "TvcliError",
            "TvcliWarning",
        ]
    )
    assert all(getattr(tvcli, name).__doc__ for name in tvcli.__all__)


def test_a_switch_takes_only_true_or_false():
    with pytest.raises(ValueError, match="published"):
        tvcli.dual_fas(scene(8), published="no")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("options", [{}, {"weight": 5}])
def test_values_whose_differences_overflow_are_refused(method, dtype, options):
    image = np.random.default_rng(0).uniform(-1, 1, (64, 64)) * np.finfo(dtype).max
    with pytest.raises(tvcli.TvcliError, match="rescale"):
        method(image.astype(dtype), **options)


@pytest.mark.parametrize("factor", [1e-300, 1e300])
@pytest.mark.parametrize("function", [tvcli.roe, tvcli.curvature])
def test_values_whose_squares_are_needed_and_out_of_range_are_refused(function, factor):
    with pytest.raises(tvcli.TvcliError, match="rescale"):
        function(factor * noisy(scene(16)))


@pytest.mark.parametrize("name", [name for name in tvcli.__all__ if name.islower()])
def test_every_keyword_is_in_the_signature_and_the_docstring_and_the_examples_run(name):
    function = getattr(tvcli, name)
    parameters = inspect.signature(function).parameters
    assert all(each.kind != each.VAR_KEYWORD for each in parameters.values())
    entries = re.findall(r"^([\w, ]+) : ", inspect.getdoc(function), re.MULTILINE)
    assert sorted(", ".join(entries).split(", ")) == sorted(parameters)
    (examples,) = doctest.DocTestFinder().find(function, name, globs={})
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted
    assert not failed
