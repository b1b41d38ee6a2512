import subprocess
import sys
import tracemalloc
from io import BytesIO

import numpy as np
import pytest
from PIL import Image, ImageColor

from tests.images import as_uint8, colour_scene, noisy, scene
from tvcli.errors import OptionError
from tvcli.figures import curves, preview, style
from tvcli.figures.pair import INPUT, RESULT, PicturePair
from tvcli.figures.panels import Framing
from tvcli.io import Picture, read
from tvcli.picture.layout import Layout

TOP = style.MARGIN // 2 + style.HEADING


def drawn(before, after, axes="YX", at=None, **meaning):
    layout = Layout(axes, **meaning)
    content = preview.draw(Picture(before, layout), Picture(after, layout), "png", at)
    return np.asarray(Image.open(BytesIO(content)))


def panels(sheet, rows, columns, top=TOP):
    lefts = (style.MARGIN + n * (columns + style.MARGIN) for n in range(3))
    return [sheet[top : top + rows, left : left + columns] for left in lefts]


def share_equal(panel, image):
    """The outline of the detail covers a few pixels in a hundred."""
    return np.mean(panel == np.atleast_3d(image))


@pytest.mark.parametrize("convert", [np.copy, lambda u: u / 255, lambda u: u * np.uint16(257)])
def test_panels_hold_the_input_the_result_and_their_difference(convert):
    after = as_uint8(colour_scene(330, 400))
    before = as_uint8(noisy(after))
    first, second, third = panels(drawn(before, convert(after), "YXS", rgb=True), 330, 400)
    assert share_equal(first, before) > 0.97
    assert share_equal(second, after) > 0.97
    removed = before - after.astype(float)
    assert np.corrcoef(third.ravel(), removed.ravel())[0, 1] > 0.99
    assert np.all(third[removed == 0] == 128) or convert is not np.copy


def test_where_nothing_was_removed_the_detail_has_the_edges():
    after = np.zeros((400, 400), np.uint8)
    after[300:320, 50:80] = 255
    sheet = drawn(after, after)
    _, detail, _ = panels(sheet, 300, 400, TOP + 400 + TOP)
    assert np.count_nonzero(detail[..., 0]) == 20 * 30 * 4**2


def test_the_detail_is_where_texture_was_removed_and_not_at_the_strongest_edge():
    after = np.full((400, 400), 100.0)
    after[300:320, 50:80] = 255
    before = noisy(after, 5)
    before[60:100:2, 300:340] += 12
    before[61:100:2, 300:340] -= 12
    pair = PicturePair(Picture(before, Layout("YX")), Picture(after, Layout("YX")))
    centre = [(part.start + part.stop) / 2 for part in Framing.of(pair).window]
    assert centre == pytest.approx([80, 320], abs=6)


@pytest.mark.parametrize(("at", "corner"), [((250, 100), (63, 200)), ((9999, 0), (0, 300))])
def test_the_detail_can_be_chosen(at, corner):
    image = as_uint8(noisy(scene(400)))
    detail = panels(drawn(image, image, at=at), 300, 400, TOP + 400 + TOP)[0][::4, ::4, 0]
    np.testing.assert_array_equal(detail, image[corner[0] :, corner[1] :][:75, :100])


def test_cmyk_is_shown_in_colour(tmp_path):
    colours = as_uint8(colour_scene(320))
    Image.fromarray(colours).convert("CMYK").save(tmp_path / "inks.tif")
    (picture,) = read(tmp_path / "inks.tif").pictures
    sheet = np.asarray(Image.open(BytesIO(preview.draw(picture, picture, "png"))))
    assert share_equal(panels(sheet, 320, 320)[0], colours) > 0.97


def test_a_stack_shows_its_middle_plane():
    stack = as_uint8([noisy(scene(320), seed=seed) for seed in range(5)])
    assert share_equal(panels(drawn(stack, stack, "ZYX"), 320, 320)[0], stack[2]) > 0.97


@pytest.mark.parametrize("axes", ["ZCYX", "ZSYX"])
def test_every_channel_is_shown(axes):
    stack = as_uint8([[noisy(scene(320), seed=2 * z + c) for c in range(2)] for z in range(3)])
    for channel, sheet in enumerate(np.split(drawn(stack, stack, axes), 2)):
        assert share_equal(panels(sheet, 320, 320)[0], stack[1, channel]) > 0.97


def test_data_far_from_its_types_range_is_stretched():
    image = (scene(320) * 4 + 1000).astype(np.uint16)
    panel = panels(drawn(image, image), 320, 320)[1]
    assert np.mean(panel[image == image.min()] == 0) > 0.8
    assert np.mean(panel[image == image.max()] == 255) > 0.8


def test_missing_pixels_are_a_chequerboard():
    image = scene(320) / 255
    image[:32, :32] = np.nan
    for panel in panels(drawn(image, image), 320, 320):
        assert set(np.unique(panel[:32, :32])) == {204, 240}


def test_a_reduced_view_is_the_mean_of_the_known_pixels():
    image = noisy(scene(700, 490))
    image[::2, ::3] = np.nan
    picture = Picture(image, Layout("YX"))
    expected = np.nanmean(image.reshape(100, 7, 70, 7), axis=(1, 3))
    layers, _ = PicturePair(picture, picture).reduced(7)
    np.testing.assert_allclose(layers[INPUT, ..., 0], expected)


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (9, 1), (2, 2), (3, 5000), (2000, 2)])
@pytest.mark.parametrize("fill", [0, 7, np.nan, 1e300, "noise"])
def test_awkward_pictures_are_drawn(shape, fill):
    before = noisy(np.zeros(shape), 1e-30) if fill == "noise" else np.full(shape, float(fill))
    rows, columns, _ = drawn(before, before / 2).shape
    assert 50 < rows < 1500
    assert 900 < columns < 2000


@pytest.mark.parametrize("length", [400, 300_000])
def test_a_signal_is_drawn_as_curves_that_keep_a_spike(length):
    after = np.repeat([0.0, 1.0], length // 2)
    before = after.copy()
    before[length // 4] = 2
    width, height = curves.WIDTHS[0], curves.HEIGHTS[0]
    chart = drawn(before, after, "X")[TOP : TOP + height, curves.GUTTER : curves.GUTTER + width]

    def height_of(value):
        return height * (2.12 - value) / 2.24

    blue = np.abs(chart - np.array(ImageColor.getrgb(curves.COLOURS[RESULT]))).sum(axis=-1) < 120
    assert np.flatnonzero(blue[:, 100]).mean() == pytest.approx(height_of(0), abs=2)
    assert np.flatnonzero(blue[:, 700]).mean() == pytest.approx(height_of(1), abs=2)
    above = chart[int(height_of(1.9)), 5:-5, 0]
    assert 5 + np.argmin(above) == pytest.approx(width / 4, abs=3)


def test_a_large_picture_is_read_in_strips():
    pixels = np.broadcast_to(as_uint8(colour_scene(1, 2560)), (2560, 2560, 3))
    tracemalloc.start()
    try:
        drawn(pixels, pixels, "YXS", rgb=True)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 64e6


@pytest.mark.parametrize(
    ("name", "kind"), [("a.PNG", "PNG"), ("a.jpg", "JPEG"), ("a.webp", "WEBP")]
)
def test_the_name_chooses_the_format(name, kind):
    picture = Picture(as_uint8(scene()), Layout("YX"))
    assert Image.open(BytesIO(preview.draw(picture, picture, preview.check(name)))).format == kind


def test_a_bad_name_is_refused_without_importing_numpy():
    with pytest.raises(OptionError, match=r"must end in \.png"):
        preview.check("a.txt")
    code = "import sys, tvcli.figures.preview; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
