"""AVIF."""

import struct
from io import BytesIO

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

from tests.io.making import ICC, XMP, noise, opened, picture, pillow_bytes, ramp, rewritten
from tvcli import io
from tvcli.io.plugins.avif import boxes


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
