"""AVIF and HEIC, and the formats that are read through the fallback."""

import struct
from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

from tests.io.making import ICC, XMP, noise, opened, picture, pillow_bytes, ramp, rewritten
from tvcli import io
from tvcli.errors import TvcliError
from tvcli.io.plugins.avif import boxes

# No HEIC encoder is a dependency, so these were made once with libheif. Both have 16 by 24
# pixels, with the top half at 200 of 255 and the bottom half black.
FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.parametrize("samples", [1, 2, 3, 4])
@pytest.mark.parametrize("bits", [8, 10, 12])
def test_avif_keeps_its_values_depth_and_colour_tags(bits, samples):
    array = noise((9, 12, samples), "u1" if bits == 8 else "u2", 2**bits - 1).squeeze()
    content = imagecodecs.avif_encode(array, bitspersample=bits, primaries=9, transfer=16, speed=10)
    assert picture(content).pixels.max() > 0.9 * np.iinfo(array.dtype).max
    written, warnings = rewritten(content)
    assert_array_equal(imagecodecs.avif_decode(written), array)
    assert (b"nclx\0\x09\0\x10" in written, warnings) == (True, [])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_avif_keeps_its_profile_metadata_and_orientation(orientation):
    exif = Image.Exif()
    exif.update({274: orientation, 271: "Maker"})
    rgba = np.dstack([ramp(), ramp()[..., 0]])
    content = pillow_bytes(rgba, "avif", icc_profile=ICC, xmp=XMP, exif=exif, speed=10)
    written, warnings = rewritten(content)
    after = opened(written)
    assert (after.info["icc_profile"], after.info["xmp"], warnings) == (ICC, XMP, [])
    assert (after.getexif()[271], after.getexif().get(274, 1)) == ("Maker", orientation)
    assert_array_equal(after, imagecodecs.avif_decode(content))
    assert_array_equal(opened(rewritten(content, "png")[0]), ImageOps.exif_transpose(after))


def test_avif_keeps_its_crop_and_other_formats_get_what_is_shown():
    aperture = boxes.Box(b"clap", struct.pack(">8i", 10, 1, 8, 1, 3, 1, -2, 1))
    turn = boxes.Box(b"irot", b"\1")
    content = boxes.amended(imagecodecs.avif_encode(ramp(), speed=10), [aperture, turn], None, None)
    assert bytes(aperture) in rewritten(content)[0]
    assert_array_equal(opened(rewritten(content, "png")[0]), np.rot90(ramp()[6:14, 14:24]))


def test_sixteen_bits_are_rounded_to_twelve_with_a_warning():
    array = noise((8, 8), "uint16")
    written, (warning,) = rewritten(pillow_bytes(array, "png"), "avif")
    assert "12 bits" in warning
    assert_array_equal(imagecodecs.avif_decode(written), np.rint(array * (4095 / 65535)))


def test_a_quality_makes_avif_smaller():
    document = io.read(pillow_bytes(noise((32, 32, 3)), "png"))
    lossless, lossy = BytesIO(), BytesIO()
    assert io.write(document, lossless, "avif") == io.write(document, lossy, "avif", 50) == []
    assert lossy.tell() < lossless.tell() / 2


def test_heic_is_turned_once_and_keeps_its_metadata():
    written, warnings = rewritten((FIXTURES / "turned.heic").read_bytes(), "jpeg")
    image = opened(written)
    assert (image.getexif()[274], image.getexif()[271], warnings) == (1, "tvcli", [])
    assert image.info["icc_profile"] == b"a made-up profile"
    assert image.size == (16, 24)
    assert np.asarray(image)[12, [2, 13], 0] == pytest.approx([0, 200], abs=4)


def test_heic_above_eight_bits_fills_sixteen_and_names_what_it_leaves():
    document = io.read(FIXTURES / "two-10-bit.heic")
    (only,) = document.pictures
    assert only.pixels[2, 2, 0] == pytest.approx(200 * 257, abs=300)
    assert only.metadata.color_tags == (9, 16)
    assert document.warnings == ("only the primary image of 2 is read",)
    assert isinstance(document.warnings[0], io.Loss)


def test_a_format_that_is_only_read_has_a_substitute(tmp_path):
    assert io.substitute(FIXTURES / "turned.heic") == ("jpeg", ".jpg")
    assert io.substitute(FIXTURES / "two-10-bit.heic") == ("png", ".png")
    (path := tmp_path / "scan").write_bytes(pillow_bytes(ramp(), "png"))
    assert io.substitute(path) is None
    with pytest.raises(TvcliError, match=r"HEIC is read but not written; write \.jpg or \.png"):
        rewritten(path.read_bytes(), "heic")


@pytest.mark.parametrize("format", ["tga", "pcx", "sgi", "dds", "qoi", "jpeg2000"])
def test_other_formats_are_read_without_loss(format):
    assert_array_equal(picture(pillow_bytes(ramp(), format)).pixels, ramp())


def test_the_fallback_keeps_floats_and_refuses_to_cut_sixteen_bits():
    floats = noise((8, 8), "float32")
    assert_array_equal(picture(pillow_bytes(floats, "spider")).pixels, floats)
    with pytest.raises(TvcliError, match="16 bits"):
        io.read(pillow_bytes(ramp(), "sgi", bpc=2))


@pytest.mark.parametrize(("dtype", "bits", "maximum"), [("u2", 12, 4095), ("i2", 16, None)])
def test_jpeg_2000_keeps_its_depth_and_sign(dtype, bits, maximum):
    array = noise((9, 12, 3), dtype, maximum)
    read = picture(bytes(imagecodecs.jpeg2k_encode(array, bitspersample=bits)))
    assert_array_equal(read.pixels, array)
    assert read.layout.maximum == maximum
