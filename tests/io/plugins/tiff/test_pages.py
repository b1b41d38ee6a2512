"""The order of pages, their overviews and masks, and the structure of the file."""

from io import BytesIO

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.io.making import (
    noise,
    npy_bytes,
    picture,
    pillow_bytes,
    ramp,
    rewritten,
    tiff_file,
)
from tvcli import io
from tvcli.errors import TvcliError
from tvcli.io.plugins.tiff import writer


def several(*pages):
    with tifffile.TiffWriter(stream := BytesIO()) as file:
        for array, options in pages:
            file.write(array, metadata=None, **options)
    return stream.getvalue()


def test_pages_keep_their_order_sizes_and_own_tags():
    arrays = [noise((8, 8)), noise((8, 8))[::-1], noise((4, 4)), noise((8, 8)).T]
    content = several(*((array, {"description": f"page {k}"}) for k, array in enumerate(arrays)))
    pages = tiff_file(rewritten(content)[0]).pages
    assert [page.description for page in pages] == [f"page {k}" for k in range(4)]
    np.testing.assert_equal([page.asarray() for page in pages], arrays)
    for format in ("png", "jpeg", "npy"):
        with pytest.raises(TvcliError, match="holds one picture, and this file has 3"):
            rewritten(content, format)


@pytest.mark.parametrize("nested", [False, True])
def test_overviews_are_made_again_from_the_result(cli, tmp_path, nested):
    array = noise((32, 32))
    main = (array, {"subifds": 1} if nested else {})
    (tmp_path / "a.tif").write_bytes(several(main, (array[::2, ::2], {"subfiletype": 1})))
    assert (
        "overviews were made again" in cli("dual-fas", "a.tif", "-o", "b.tif", "--weight", 30).err
    )
    with tifffile.TiffFile("b.tif") as file:
        full, half = file.series[0].levels
        assert half.keyframe.is_subifd == nested
        assert_array_equal(half.asarray(), full.asarray()[1::2, 1::2])


@pytest.mark.parametrize(("shape", "lost"), [((101, 201), False), ((170, 170), True)])
def test_a_reduced_page_that_is_no_overview_is_a_loss(shape, lost):
    content = several((noise((201, 401)), {}), (noise(shape), {"subfiletype": 1}))
    assert [type(each) for each in io.read(content).warnings] == [io.Loss] * lost


def test_a_mask_page_hides_pixels_and_is_written_again():
    mask = noise((24, 32)) > 60
    content = several((ramp(), {}), (mask, {"subfiletype": 4, "photometric": "mask"}))
    read = picture(content)
    assert_array_equal(read.pixels[..., read.layout.alpha], mask * 255)
    image, hidden = tiff_file(rewritten(content)[0]).pages
    assert_array_equal(image.asarray(), ramp())
    assert hidden.is_mask
    assert_array_equal(hidden.asarray(), mask)


def test_an_output_beyond_32_bit_offsets_is_bigtiff(monkeypatch):
    array = noise((3, 600, 600))
    assert not tiff_file(rewritten(npy_bytes(array), "tiff")[0]).is_bigtiff
    monkeypatch.setattr(writer, "CLASSIC_BYTES", array.nbytes)
    file = tiff_file(rewritten(npy_bytes(array), "tiff")[0])
    assert file.is_bigtiff
    assert_array_equal(file.asarray(), array)


def test_a_stack_that_is_cut_short_is_not_passed_off_as_a_shorter_one():
    content = several(*[(noise((8, 8)), {})] * 4)
    with pytest.raises(TvcliError, match="cut short"):
        io.read(content[: tiff_file(content).pages[3].offset - 2])


def test_a_new_tiff_has_the_resolution_tags_that_the_standard_requires():
    tags = tiff_file(rewritten(pillow_bytes(ramp(), "png"), "tiff")[0]).pages.first.tags
    assert [tags.valueof(code) for code in (282, 283, 296)] == [(1, 1), (1, 1), 1]
