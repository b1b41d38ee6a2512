"""What a TIFF holds besides its main pages."""

import io

import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.io.making import (
    losses,
    noise,
    rewritten,
    tiff_bytes,
    tiff_file,
)

VENDOR = b"ACME stage positions " * 9


def with_gap():
    """Two pages with vendor data between them."""
    with tifffile.TiffWriter(stream := io.BytesIO()) as file:
        file.write(noise((8, 8)), metadata=None)
        file.filehandle.seek(0, io.SEEK_END)
        file.filehandle.write(VENDOR)
        file.write(noise((6, 4)), metadata=None)
    return stream.getvalue()


def test_vendor_data_between_pages_is_a_loss():
    (loss,) = losses(with_gap())
    assert "between the pages" in loss


def test_vendor_data_at_the_end_is_kept_but_a_private_pointer_to_it_is_a_loss():
    def made(pointer):
        return tiff_bytes(noise((8, 8)), metadata=None, extratags=[(65000, "I", 1, pointer, True)])

    assert (rewritten(made(0) + VENDOR)[0].endswith(VENDOR), losses(made(0) + VENDOR)) == (True, [])
    (loss,) = losses(made(len(made(0))) + VENDOR)
    assert "tag 65000" in loss


@pytest.mark.parametrize("nested", [False, True])
def test_an_overview_keeps_its_tags_and_has_the_nodata_value(nested):
    with tifffile.TiffWriter(stream := io.BytesIO()) as file:
        nodata = [(42113, "s", 0, "7", True)]
        file.write(noise((32, 32)), metadata=None, extratags=nodata, subifds=int(nested))
        file.write(noise((16, 16)), metadata=None, description="half", subfiletype=1)
    half = tiff_file(rewritten(stream.getvalue())[0]).series[0].levels[1].keyframe
    assert (half.description, half.nodata) == ("half", 7)


def test_bands_of_one_bit_keep_their_values():
    bits = noise((3, 5, 11)) > 127
    content = tiff_bytes(bits, photometric="minisblack", planarconfig="separate", metadata=None)
    assert_array_equal(tiff_file(rewritten(content)[0]).asarray(), bits, strict=True)
