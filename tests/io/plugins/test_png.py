import struct
from io import BytesIO

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms, PngImagePlugin

from tests.io.making import chunk, noise, opened, picture, pillow_bytes, png_bytes, rewritten
from tvcli import io
from tvcli.errors import TvcliError


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize("samples", [(), (2,), (3,), (4,)])
def test_every_bit_survives(dtype, samples):
    pixels = noise((13, 9, *samples), dtype)
    content = imagecodecs.png_encode(pixels)
    assert picture(content).layout.alpha == {(2,): 1, (4,): 3}.get(samples)
    out, warnings = rewritten(content)
    assert_array_equal(imagecodecs.png_decode(out), pixels, strict=True)
    assert not warnings
    opened(out).verify()


def test_a_black_picture_keeps_its_depth():
    out, _ = rewritten(imagecodecs.png_encode(np.zeros((4, 4), np.uint16)))
    assert opened(out).mode == "I;16"


def test_a_palette_gives_colours_and_alpha():
    palette, alpha = chunk(b"PLTE", bytes([9, 8, 7, 200, 100, 0])), chunk(b"tRNS", b"\x40")
    read = picture(png_bytes([b"\x01\x00"], 2, 8, 3, palette, alpha))
    assert read.pixels.tolist() == [[[200, 100, 0, 255], [9, 8, 7, 64]]]
    assert (read.layout.rgb, read.layout.alpha) == (True, 3)


def test_a_transparent_colour_becomes_alpha():
    read = picture(png_bytes([struct.pack(">2H", 300, 301)], 2, 16, 0, chunk(b"tRNS", b"\x01\x2c")))
    assert read.pixels.tolist() == [[[300, 0], [301, 65535]]]


@pytest.mark.parametrize(
    ("depth", "values"), [(1, [0, 0, 0]), (2, [0, 85, 170]), (4, [17, 187, 255])]
)
def test_a_low_depth_is_kept_until_smoothing_needs_more(depth, values):
    content = png_bytes([b"\x1b\xf0"[: -(-3 * depth // 8)]], 3, depth, 0)
    document = io.read(content)
    assert document.pictures[0].pixels.tolist() == [values]
    out, _ = rewritten(content)
    assert out[24] == depth
    assert np.asarray(opened(out).convert("L")).tolist() == [values]


def test_smoothing_a_bilevel_picture_gives_grey(cli):
    Image.fromarray(noise((16, 16)) > 127).save("a.png")
    assert cli("dual-fas", "a.png", "-o", "b.png", "--weight", 20).status == 0
    with Image.open("b.png") as image:
        assert image.mode == "L"
        assert len(np.unique(image)) > 2


def test_gamma_and_text_are_kept_and_never_applied():
    info = PngImagePlugin.PngInfo()
    info.add(b"gAMA", struct.pack(">I", 250000))
    info.add_text("Title", "Harbour", zip=True)
    info.add_itxt("Author", "港", lang="ja")
    info.add_text("Comment", "façade")
    pixels = noise((5, 5, 3))
    content = pillow_bytes(pixels, "png", pnginfo=info)
    image = opened(rewritten(content)[0])
    assert_array_equal(image, pixels)
    assert image.info == {"gamma": 2.5, "Title": "Harbour", "Author": "港", "Comment": "façade"}
    assert rewritten(content, "ppm")[1] == ["PPM output does not keep the gamma or PNG text"]


@pytest.mark.parametrize(("target", "colour"), [("tiff", 0), ("jpeg", 0), ("jpeg", 2), ("webp", 2)])
def test_gamma_becomes_a_profile_in_other_formats(target, colour):
    linear = chunk(b"gAMA", struct.pack(">I", 100000))
    out, warnings = rewritten(png_bytes([b"\x80" * (colour + 1)], 1, 8, colour, linear), target)
    assert not warnings
    image = opened(out)
    assert set(image.tobytes()) == {128}
    profiles = BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB")
    shown = ImageCms.profileToProfile(image, *profiles, outputMode="RGB")
    assert shown.getpixel((0, 0)) == pytest.approx((188, 188, 188), abs=1)


@pytest.mark.parametrize("bad", [chunk(b"gAMA", bytes(4)), chunk(b"cHRM", bytes(32))])
def test_colour_chunks_that_make_no_profile_are_named(bad):
    out, (warning,) = rewritten(png_bytes([bytes(3)], 1, 8, 2, bad), "jpeg")
    assert "icc_profile" not in opened(out).info
    assert "does not keep" in warning


@pytest.mark.parametrize("target", ["tiff", "jpeg", "webp"])
def test_text_becomes_exif_where_that_has_a_place_for_it(target):
    info = PngImagePlugin.PngInfo()
    info.add_text("Description", "Harbour", zip=True)
    info.add_itxt("Author", "Survey")
    out, warnings = rewritten(pillow_bytes(noise((5, 5)), "png", pnginfo=info), target)
    exif = opened(out).getexif()
    assert (exif[270], exif[315], warnings) == ("Harbour", "Survey", [])
    info.add_text("Gain", "4")
    (warning,) = rewritten(pillow_bytes(noise((5, 5)), "png", pnginfo=info), target)[1]
    assert "PNG text" in warning


def test_xmp_is_read_as_imagemagick_writes_it():
    text = b"Raw profile type xmp\0\nxmp\n       4\n3c61\n2f3e\n"
    assert picture(png_bytes([b"\0"], 1, 8, 0, chunk(b"tEXt", text))).metadata.xmp == b"<a/>"


def test_the_background_follows_a_palette_into_rgb():
    chunks = chunk(b"PLTE", bytes([9, 8, 7, 200, 100, 0])), chunk(b"bKGD", b"\x01")
    out, _ = rewritten(png_bytes([b"\x01\x00"], 2, 8, 3, *chunks))
    assert chunk(b"bKGD", struct.pack(">3H", 200, 100, 0)) in out


def test_a_damaged_note_costs_only_the_note():
    note = chunk(b"tEXt", b"Title\0Harbour").replace(b"Harbour", b"Harboxr")
    document = io.read(png_bytes([b"\x05"], 1, 8, 0, note))
    assert document.pictures[0].pixels.tolist() == [[5]]
    assert document.warnings == ("the tEXt chunk is damaged, and is left out",)


@pytest.mark.parametrize("disposal", [0, 1, 2])
@pytest.mark.parametrize("blend", [0, 1])
def test_partial_frames_are_composed(disposal, blend):
    frames = np.tile(np.uint8([10, 20, 30, 255]), (3, 8, 8, 1))
    frames[1, 2:4, 3:6, :3], frames[2, 5:, :2, :3] = 200, 90
    first, *rest = map(Image.fromarray, frames)
    options = {"save_all": True, "append_images": rest, "blend": blend}
    options["disposal"] = [0, disposal, 0]
    assert_array_equal(picture(pillow_bytes(first, "png", **options)).pixels, frames)


def test_a_side_of_over_a_million_pixels_is_refused_with_a_remedy():
    with pytest.raises(TvcliError, match=r"million pixels a side.*TIFF"):
        picture(png_bytes([bytes(1_000_001)], 1_000_001, 8, 0))
