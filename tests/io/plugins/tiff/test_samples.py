"""The layouts, depths, compressions and colour models of a page's samples."""

import struct
from io import BytesIO

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.io.making import (
    noise,
    opened,
    picture,
    pillow_bytes,
    ramp,
    rewritten,
    tiff_bytes,
    tiff_file,
)
from tvcli import io

LAYOUTS = [
    {},
    {"byteorder": ">"},
    {"bigtiff": True, "compression": "zstd"},
    {"compression": "lzw", "predictor": True, "rowsperstrip": 5, "byteorder": ">"},
    {"compression": "deflate", "tile": (16, 32)},
    {"tile": (16, 16)},
]


@pytest.mark.parametrize("dtype", ["u1", "i2", "u4", "f2", "f8"])
@pytest.mark.parametrize("options", LAYOUTS)
@pytest.mark.parametrize("planar", [False, True])
def test_every_layout_is_read_rightly_and_written_losslessly(dtype, options, planar):
    array = noise((2, 3, 21, 37) if planar else (2, 21, 37, 3), dtype)
    config = "separate" if planar else "contig"
    content = tiff_bytes(array, photometric="rgb", planarconfig=config, **options)
    assert_array_equal(picture(content).pixels, array, strict=True)
    out, warnings = rewritten(content)
    file = tiff_file(out)
    assert_array_equal(file.asarray(), array, strict=True)
    assert (file.pages[0].photometric.name, warnings) == ("RGB", [])


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw"])
def test_libtiff_reads_the_output(compression):
    out, _ = rewritten(pillow_bytes(ramp(), "tiff", compression=compression))
    assert_array_equal(opened(out), ramp())


@pytest.mark.parametrize("compression", ["group3", "group4", "raw"])
def test_a_fax_stays_bilevel(compression):
    bits = noise((20, 30)) > 127
    content = pillow_bytes(bits, "tiff", compression=compression)
    assert_array_equal(picture(content).pixels, bits * 255)
    assert_array_equal(opened(rewritten(content)[0]), bits, strict=True)


@pytest.mark.parametrize("dtype", ["bool", "uint8", "uint16"])
def test_min_is_white_is_no_negative(dtype):
    stored = np.array([[0, 1]], dtype)
    content = tiff_bytes(stored, photometric="miniswhite")
    white = 65535 if dtype == "uint16" else 255
    assert picture(content).pixels[0, 0] == white
    assert opened(rewritten(content, "png")[0]).getpixel((0, 0)) == white
    page = tiff_file(rewritten(content)[0]).pages[0]
    assert page.photometric.name == "MINISWHITE"
    assert_array_equal(page.asarray(), stored, strict=True)


@pytest.mark.parametrize(("bits", "dtype"), [(4, "uint8"), (12, "uint16")])
def test_odd_depths_keep_their_values(bits, dtype):
    array = noise((5, 7), dtype, top=2**bits - 1)
    content = tiff_bytes(array, bitspersample=bits)
    assert picture(content).layout.maximum == 2**bits - 1
    page = tiff_file(rewritten(content)[0]).pages[0]
    assert page.bitspersample == bits
    assert_array_equal(page.asarray(), array)
    out, warnings = rewritten(content, "png")
    assert_array_equal(opened(out), array * 17 if bits == 4 else array)
    assert bool(warnings) == (bits == 12)


def test_jpeg_compressed_ycbcr_becomes_lossless_rgb():
    content = tiff_bytes(ramp(), compression="jpeg", photometric="rgb")
    assert tiff_file(content).pages[0].photometric.name == "YCBCR"
    page = tiff_file(rewritten(content)[0]).pages[0]
    assert page.photometric.name == "RGB"
    assert_array_equal(page.asarray(), tiff_file(content).asarray())


def test_plain_ycbcr_becomes_rgb():
    content = pillow_bytes(Image.fromarray(ramp()).convert("YCbCr"), "tiff")
    assert_allclose(picture(content).pixels, ramp(), atol=3)


def test_subsampled_ycbcr_is_unpacked():
    unit = bytes([50, 100, 150, 200, 128, 178])
    fields = {256: 2, 257: 2, 258: 8, 259: 1, 262: 6, 273: 8, 277: 3, 278: 2, 279: 6}
    entries = [struct.pack("<HHII", code, 4, 1, value) for code, value in fields.items()]
    entries.append(struct.pack("<HHIHH", 530, 3, 2, 2, 2))
    content = b"II*\0\x0e\0\0\0" + unit + b"\x0a\0" + b"".join(entries) + bytes(4)
    expected = np.array([[50, 100], [150, 200]])[..., None] + [70, -36, 0]
    assert_array_equal(picture(content).pixels, expected.clip(0, 255))


def test_lab_is_smoothed_across_zero_and_converted_for_other_formats(cli, tmp_path):
    signed = np.zeros((8, 8, 3), np.int8)
    signed[..., 0], signed[..., 1] = 127, np.where(noise((8, 8)) > 127, 2, -2)
    tifffile.imwrite("a.tif", signed.view(np.uint8), photometric="cielab")
    assert cli("dual-fas", "a.tif", "-o", "b.tif", "--weight", 50).status == 0
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages[0].photometric.name == "CIELAB"
        assert np.abs(file.asarray().view(np.int8)[..., 1]).max() <= 1
    red = tiff_bytes(np.uint8([[[138, 81, 70]]]), photometric="cielab")  # sRGB's red, under D50
    assert_allclose(opened(rewritten(red, "png")[0]).getpixel((0, 0)), (255, 0, 0), atol=3)


def test_premultiplied_alpha():
    array = np.uint8([[[100, 50, 0, 102], [0, 0, 0, 0]]])
    content = tiff_bytes(array, photometric="rgb", extrasamples=["assocalpha"])
    assert picture(content).layout.premultiplied
    assert tiff_file(rewritten(content)[0]).pages[0].extrasamples == (1,)
    straight = np.asarray(opened(rewritten(content, "png")[0]))
    assert straight.tolist() == [[[250, 125, 0, 102], [0, 0, 0, 0]]]


def test_a_fourth_band_is_not_alpha():
    content = tiff_bytes(noise((4, 4, 4)), photometric="rgb", extrasamples=["unspecified"])
    assert picture(content).layout.alpha is None
    assert tiff_file(rewritten(content)[0]).pages[0].extrasamples == (0,)


@pytest.mark.parametrize(("step", "warned"), [(256, False), (257, False), (250, True)])
def test_a_palette_of_more_than_8_bits_is_not_reduced_in_silence(step, warned):
    colormap = np.tile(np.arange(256, dtype=np.uint16) * step, (3, 1))
    assert bool(io.read(tiff_bytes(noise((4, 4)), colormap=colormap)).warnings) == warned


def test_jpeg_compressed_planes():
    planes = np.moveaxis(ramp(), -1, 0)
    strips = [imagecodecs.jpeg8_encode(np.ascontiguousarray(plane), 100) for plane in planes]
    bare = (strip[:2] + strip[20:] for strip in strips)  # libtiff writes no JFIF segment
    options = {"photometric": "rgb", "planarconfig": "separate", "compression": "jpeg"}
    content = tiff_bytes(bare, shape=planes.shape, dtype="uint8", rowsperstrip=32, **options)
    assert_allclose(picture(content).pixels, planes, atol=2)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_ycbcr_is_turned_as_rgb_is(orientation):
    image, tags = Image.fromarray(ramp()), {"tiffinfo": {274: orientation}}
    rgb, ycbcr = (pillow_bytes(image.convert(mode), "tiff", **tags) for mode in ("RGB", "YCbCr"))
    assert_allclose(picture(ycbcr).pixels, picture(rgb).pixels, atol=3)


def test_ycbcr_series_whose_pages_alternate_get_their_own_pages():
    def image(number, pages):
        sizes = 'SizeX="8" SizeY="8" SizeC="3" SizeZ="1" SizeT="2"'
        places = "".join(f'<TiffData IFD="{k}" FirstT="{t}"/>' for t, k in enumerate(pages))
        return (
            f'<Image ID="Image:{number}"><Pixels DimensionOrder="XYCZT" Type="uint8" {sizes}>'
            f'<Channel SamplesPerPixel="3"/>{places}</Pixels></Image>'
        )

    xml = f"<OME>{image(0, (0, 2))}{image(1, (1, 3))}</OME>"
    options = {"photometric": "ycbcr", "subsampling": (1, 1), "compression": "lzw"}
    with tifffile.TiffWriter(stream := BytesIO(), ome=False) as writer:
        for luma in 40, 80, 120, 160:
            page = np.full((8, 8, 3), (luma, 128, 128), np.uint8)
            writer.write(page, description=xml if luma == 40 else None, metadata=None, **options)
    pictures = io.read(stream.getvalue()).pictures
    assert [each.pixels[:, 0, 0, 0].tolist() for each in pictures] == [[40, 120], [80, 160]]
