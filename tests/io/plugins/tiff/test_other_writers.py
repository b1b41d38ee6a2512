"""TIFF files as GDAL, ScanImage, Micro-Manager and a loop over planes write them."""

import struct
from io import BytesIO

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.io.making import noise, picture, rewritten, tiff_bytes, tiff_file
from tvcli import io

SETTINGS = b"SI.hChannels.channelSave = [1;2]\nSI.hStackManager.framesPerSlice = %d\n\0"


def from_segments(segments, like, **options):
    options |= {"shape": like.shape, "dtype": like.dtype, "metadata": None}
    return tiff_bytes(iter(map(bytes, segments)), **options)


@pytest.mark.parametrize("compression", [None, "deflate", "zstd"])
def test_a_lerc_mask_marks_missing_floats(compression):
    heights, valid = noise((16, 16), "float32"), noise((16, 16)) > 50
    strip = imagecodecs.lerc_encode(heights, masks=valid, version=4, compression=compression)
    content = from_segments([strip], heights, compression="lerc", rowsperstrip=16)
    assert_array_equal(picture(content).pixels, np.where(valid, heights, np.nan), strict=True)


def test_a_lerc_mask_is_the_alpha_of_bytes():
    rgb, valid = noise((16, 16, 3)), noise((16, 16)) > 50
    rgba = np.dstack([rgb, np.ones_like(valid)]) * valid[..., None]
    rgba[..., 3] *= 255
    strip = imagecodecs.lerc_encode(rgb, masks=valid, version=4)
    content = from_segments([strip], rgba, compression="lerc", rowsperstrip=16, photometric="rgb")
    assert_array_equal(picture(content).pixels, rgba)


@pytest.mark.parametrize(
    ("dtype", "text", "value"),
    [
        ("float32", "-3.4028234663852886e+38", np.finfo("f4").min),
        ("float32", "-3.40282e+38", np.finfo("f4").min),
        ("float32", "nan", np.nan),
        ("int16", "-9999.0", -9999),
    ],
)
def test_an_absent_tile_holds_the_nodata_value(dtype, text, value):
    array = np.full((16, 32), 7, dtype)
    options = {"tile": (16, 16), "compression": "zlib", "extratags": [(42113, "s", 0, text)]}
    content = tiff_bytes(iter([array[:, :16], None]), shape=array.shape, dtype=dtype, **options)
    array[:, 16:] = value
    assert_array_equal(picture(content).pixels, array)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_jpeg_compressed_bands_are_not_taken_for_ycbcr(count):
    bands = np.full((16, 16, count), (20, 200, 60, 130)[:count], np.uint8)
    strip = imagecodecs.jpeg8_encode(bands, colorspace="UNKNOWN", outcolorspace="UNKNOWN")
    options = {"photometric": "minisblack", "planarconfig": "contig", "rowsperstrip": 16}
    content = from_segments([strip], bands, compression="jpeg", **options)
    assert_allclose(picture(content).pixels, bands, atol=1)


def with_header(block, pages, software=b"SI.x\0", big=True):
    """A file with `block` after its header, and each directory before its page's pixels."""
    offset, count, entry = ("<Q", "<Q", "<HHQQ") if big else ("<I", "<H", "<HHII")
    file = bytearray(b"II+\0\x08\0\0\0" + bytes(8) if big else b"II*\0" + bytes(4))
    link = len(file) - struct.calcsize(offset)
    file += block + bytes(len(block) % 2)
    for index, page in enumerate(pages):
        text = b"frameNumbers = %04d\0" % index
        start = len(file) + struct.calcsize(count + entry[1:] * 9 + offset[1:])
        fields = {
            256: 6,
            257: 4,
            258: 8,
            262: 1,
            278: 4,
            273: start + len(text + software),
            279: 24,
        }
        tags = [(code, 4, 1, value) for code, value in fields.items()]
        tags += [(270, 2, len(text), start), (305, 2, len(software), start + len(text))]
        struct.pack_into(offset, file, link, len(file))
        file += struct.pack(count, 9) + b"".join(struct.pack(entry, *tag) for tag in sorted(tags))
        link = len(file)
        file += struct.pack(offset, 0) + text + software + page.tobytes()
    return bytes(file)


@pytest.mark.parametrize("planned", [3, 100])
def test_scanimage_keeps_its_channels_settings_and_page_descriptions(planned):
    settings, pages = SETTINGS % planned, noise((6, 4, 6))
    block = struct.pack("<4I", 0x07030301, 4, len(settings), 0) + settings
    content = with_header(block, pages, settings)
    assert picture(content).axes == "TCYX"
    out, warnings = rewritten(content)
    before, after = tiff_file(content), tiff_file(out)
    assert after.scanimage_metadata == before.scanimage_metadata != {}
    texts = [after.pages.get(k, aspage=True).description for k in range(6)]
    assert (texts, warnings) == ([f"frameNumbers = {k:04}" for k in range(6)], [])
    assert_array_equal(picture(out).pixels, pages.reshape(3, 2, 4, 6))


def test_a_vendor_block_stays_whole_when_a_tag_points_into_it():
    settings = SETTINGS % 3
    block = struct.pack("<4I", 0x07030301, 4, len(settings), 0) + settings
    content = bytearray(with_header(block, noise((6, 4, 6)), settings))
    software = content.index(struct.pack("<HHQ", 305, 2, len(settings)))
    struct.pack_into("<Q", content, software + 12, content.index(settings))
    assert rewritten(bytes(content))[0][16:].startswith(block)


def test_the_last_frame_of_a_classic_scanimage_file_is_read():
    content = with_header(b"", pages := noise((8, 4, 6)), SETTINGS % 4, big=False)
    assert_array_equal(picture(content).pixels, pages)


def test_unknown_data_before_and_after_the_pages_is_kept():
    block, trailer = b"ACME settings ..", b"ACME log " * 10
    content = with_header(block, noise((2, 4, 6)), b"ACME scan\0") + trailer
    out, warnings = rewritten(content)
    assert (out[16:].startswith(block), out.endswith(trailer), warnings) == (True, True, [])
    assert "vendor data" in rewritten(content, "npy")[1][0]


def test_micro_manager_s_index_points_into_the_old_file_and_is_a_loss():
    content = with_header(
        struct.pack("<II", 54773648, 400), noise((2, 4, 6)), b"Micro\0", big=False
    )
    (loss,) = io.read(content).warnings
    assert isinstance(loss, io.Loss)


def test_a_tag_that_points_to_a_directory_is_a_loss():
    (loss,) = io.read(tiff_bytes(noise((4, 4)), extratags=[(65000, 13, 1, 8)])).warnings
    assert (isinstance(loss, io.Loss), "65000" in loss) == (True, True)


def test_a_description_stays_beside_the_one_for_new_axes():
    content = tiff_bytes(noise((5, 4, 6)), description="Sample 12", metadata=None)
    out, warnings = rewritten(content, axes="ZYX")
    assert (picture(out).axes, warnings) == ("ZYX", [])
    assert tiff_file(out).pages.first.description1 == "Sample 12"


@pytest.mark.parametrize("axes", [None, "ZYX"])
@pytest.mark.parametrize("truncate", [False, True])
def test_a_description_before_tifffile_s_own_stays_first(axes, truncate):
    content = tiff_bytes(stack := noise((5, 4, 6)), description="Sample 12", truncate=truncate)
    out, warnings = rewritten(content, axes=axes)
    assert (tiff_file(out).pages.first.description, warnings) == ("Sample 12", [])
    assert picture(out).axes == (axes or "QYX")
    assert_array_equal(picture(out).pixels, stack)


def test_every_page_of_a_stack_without_gaps_keeps_its_tags():
    content = tiff_bytes(noise((5, 4, 6)), extratags=[(65000, "H", 1, 7, False)])
    assert [p.tags.valueof(65000) for p in tiff_file(rewritten(content)[0]).pages] == [7] * 5


def appended(arrays, **options):
    with tifffile.TiffWriter(stream := BytesIO()) as file:
        for array in arrays:
            file.write(array, **options)
    return stream.getvalue()


@pytest.mark.parametrize("shape", [(5, 4, 6), (5, 4, 6, 3), (5, 1, 4, 6)])
@pytest.mark.parametrize("options", [{}, {"compression": "zlib"}])
def test_a_stack_that_was_appended_plane_by_plane_is_one_picture(shape, options):
    content, stack = appended(noise(shape), **options), noise(shape).squeeze()
    assert_array_equal(picture(rewritten(content)[0]).pixels, stack)
    axes = "ZYXS"[: stack.ndim]
    named = picture(rewritten(content, axes=axes)[0])
    assert named.axes == axes
    assert_array_equal(named.pixels, stack)


def test_planes_with_names_are_separate_pictures():
    assert len(io.read(appended(noise((2, 4, 6)), metadata={"name": "mask"})).pictures) == 2


def test_a_page_that_was_appended_to_an_imagej_stack_is_kept(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", noise((5, 4, 6)), imagej=True)
    tifffile.imwrite(path, noise((3, 3)), append="force", metadata=None)
    assert [each.pixels.shape for each in io.read(path).pictures] == [(5, 4, 6), (3, 3)]


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.pgm"])
def test_nodata_may_be_given_for_a_file_that_has_none(cli, tmp_path, name):
    array = np.full((8, 8), 100, np.uint8)
    array[3:5, 3:5] = 0
    Image.fromarray(array).save(name)
    ran = cli("denoise", name, "--in-place", "--weight", 50, "--nodata", 0)
    assert ran.status == 0, ran.err
    read = picture(tmp_path / name)
    assert_array_equal(read.pixels, array)
    assert read.layout.nodata == (0 if name == "a.tif" else None)
