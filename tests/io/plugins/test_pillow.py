"""The lesser formats, which are only read."""

import imagecodecs
import pytest
from numpy.testing import assert_array_equal

from tests.io.making import noise, picture, pillow_bytes, ramp
from tvcli import io
from tvcli.errors import TvcliError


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
