"""OpenEXR: layers of colour are smoothed, and all else is copied."""

from io import BytesIO

import numpy as np
import OpenEXR
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.io.making import noise, picture, pillow_bytes, rewritten
from tvcli import io
from tvcli.errors import TvcliError

SIZE = (20, 24)


def planes(names, dtype="float16"):
    rng = np.random.default_rng(3)
    return {name: rng.uniform(0.2, 1, SIZE).astype(dtype) for name in names.split()}


def exr_bytes(*parts):
    OpenEXR.File([OpenEXR.Part(*part) for part in parts]).write(stream := BytesIO())
    return stream.getvalue()


def channels(content):
    file = OpenEXR.File(BytesIO(content), separate_channels=True)
    return {(p.name(), name): each.pixels for p in file.parts for name, each in p.channels.items()}


def test_only_colour_is_smoothed_and_the_headers_stay(cli, tmp_path):
    colour = "R G B diffuse.R diffuse.G diffuse.B"
    data = "A Z N.X N.Y N.Z motion.R motion.G motion.B CryptoObject00.r objectID.R"
    header = {"owner": "Studio", "compression": OpenEXR.B44_COMPRESSION}
    content = exr_bytes(
        (header, planes(f"{colour} {data}") | {"id": noise(SIZE, "uint32")}, "beauty"),
        ({}, planes("R G B", "float32"), "depth"),
    )
    (tmp_path / "in.exr").write_bytes(content)
    assert cli("denoise", "in.exr", "-o", "out.exr", "--weight", 0.1).status == 0
    written = (tmp_path / "out.exr").read_bytes()
    before, after = channels(content), channels(written)
    changed = {key for key in before if not np.array_equal(before[key], after[key])}
    assert changed == {("beauty", name) for name in colour.split()}
    assert [each.dtype for each in after.values()] == [each.dtype for each in before.values()]
    file = OpenEXR.File(BytesIO(written))
    assert file.parts[0].header["owner"] == "Studio"


def test_windows_and_missing_values_survive():
    window = (np.array([5, 7], "i4"), np.array([28, 26], "i4"))
    grey = planes("Y", "float32")
    grey["Y"][0, :2] = np.nan, np.inf
    written, warnings = rewritten(exr_bytes(({"dataWindow": window}, dict(grey))))
    file = OpenEXR.File(BytesIO(written))
    assert_array_equal(file.header()["dataWindow"], window)
    assert_array_equal(file.channels()["Y"].pixels, grey["Y"])
    assert warnings == []


def test_light_with_no_alpha_is_not_taken_for_hidden():
    glow = planes("R G B") | {"A": np.zeros(SIZE, "float16")}
    assert picture(exr_bytes(({}, glow))).layout.alpha is None
    assert picture(exr_bytes(({}, planes("R G B A")))).layout.premultiplied


def test_straight_alpha_is_premultiplied():
    rgba = np.dstack(list(planes("R G B A", "float32").values()))
    document = io.read(pillow_bytes(noise((*SIZE, 4)), "png"))
    floats = io.Document((document.pictures[0].with_pixels(rgba),), "png")
    io.write(floats, stream := BytesIO(), "exr")
    assert_allclose(channels(stream.getvalue())["", "G"], rgba[..., 1] * rgba[..., 3])


def test_a_file_with_no_colour_is_refused():
    with pytest.raises(TvcliError, match=r"known to be a picture: Z; .*select"):
        io.read(exr_bytes(({}, planes("Z"))))


def test_a_part_that_is_cut_short_is_not_passed_over(capfd):
    content = exr_bytes(({}, planes("R G B"), "beauty"), ({}, planes("Z"), "depth"))
    with pytest.raises(TvcliError, match="cut short"):
        io.read(content[:-20])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("layer", "is_light"),
    [
        *((name, True) for name in ("Composition", "Indexed", "View Layer.Combined", "spec")),
        *((name, False) for name in ("Pworld", "WorldPos", "N_cam", "View.Normal", "matID")),
    ],
)
def test_a_layer_is_judged_by_the_whole_words_of_its_name(layer, is_light):
    channels = {f"{layer}.{name}": plane for name, plane in planes("R G B").items()}
    document = io.read(exr_bytes(({}, planes("R G B") | channels)))
    assert len(document.pictures) == 1 + is_light
    assert [layer in warning for warning in document.warnings] == [True] * (not is_light)


def test_any_channel_can_be_selected():
    made = planes("R G B Z")
    assert_array_equal(picture(exr_bytes(({}, dict(made))), select="z").pixels, made["Z"])


@pytest.mark.parametrize("faintest", [0, 1e-4])
def test_a_glow_is_not_divided_by_alpha_and_other_formats_still_get_the_alpha(faintest):
    made = planes("R G B A", "float32")
    made["A"][:5] = faintest
    content = exr_bytes(({}, dict(made)))
    assert not picture(content).layout.premultiplied
    converted = picture(rewritten(content, "tiff")[0])
    assert_array_equal(converted.pixels, np.dstack(list(made.values())))
    assert converted.layout.premultiplied


def test_text_that_is_not_utf8_is_kept():
    parts = [({"owner": "RenX"}, planes("R G B"), name) for name in ("left", "right")]
    content = exr_bytes(*parts).replace(b"RenX", b"Ren\xe9")
    assert rewritten(content)[0].count(b"Ren\xe9") == 2


def test_a_display_window_is_named_in_another_format():
    window = (np.array([2, 2], "i4"), np.array([9, 9], "i4"))
    (loss,) = rewritten(exr_bytes(({"displayWindow": window}, planes("Y"))), "tiff")[1]
    assert "display window" in loss
