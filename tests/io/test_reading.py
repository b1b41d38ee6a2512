"""What a file's headers tell before it is decoded, and which warnings are losses."""

import imageio.v3 as iio
import pytest
from numpy.testing import assert_array_equal

from tests.io.making import ICC, noise, npy_bytes, pillow_bytes, rewritten, tiff_bytes
from tvcli import io
from tvcli.errors import MemoryLimitError
from tvcli.io import plugins

FILES = {
    "png": pillow_bytes(noise((20, 30), "uint16"), "png"),
    "jpeg": pillow_bytes(noise((20, 30, 3)), "jpeg"),
    "ppm": pillow_bytes(noise((20, 30, 3)), "ppm"),
    "pfm": pillow_bytes(noise((20, 30), "float32"), "ppm"),
    "webp": pillow_bytes(noise((20, 30, 4)), "webp"),
    "npy": npy_bytes(noise((5, 20, 30), "float32")),
    "tiff": tiff_bytes(noise((5, 20, 30), "int16"), compression="zlib"),
}


@pytest.mark.parametrize("format", FILES)
def test_the_header_agrees_with_what_is_read(format):
    header = io.inspect(FILES[format])
    ((shape, dtype, layout),) = header.pictures
    options = io.ReadOptions(max_memory=header.least_memory)
    (read,) = io.read(FILES[format], options).pictures
    assert (header.format, shape, dtype) == (format, read.pixels.shape, read.pixels.dtype)
    assert (layout.axes, layout.rgb, layout.alpha) == (
        read.axes,
        read.layout.rgb,
        read.layout.alpha,
    )
    assert (header.least_memory == 0) == (format in ("npy", "tiff"))
    if header.least_memory:
        with pytest.raises(MemoryLimitError):
            io.read(FILES[format], io.ReadOptions(max_memory=header.least_memory - 1))


@pytest.mark.parametrize("format", ["png", "jpeg", "ppm", "npy"])
def test_inspecting_decodes_nothing(format):
    assert io.inspect(FILES[format][:-100]).pictures[0].pixel_count % 600 == 0


def test_only_formats_that_do_not_stream_need_memory_to_write():
    pictures = io.inspect(FILES["jpeg"]).pictures
    needs = [io.encoding_memory(format, pictures) for format in ("tiff", "png", "webp")]
    assert needs == [0, 4 * 1800, 3 * 1800 + 40 * 600]


def test_losses_are_told_from_other_warnings():
    (lost,) = rewritten(pillow_bytes(noise((4, 4, 3)), "png", icc_profile=ICC), "ppm")[1]
    (doubt,) = io.read(npy_bytes(noise((5, 6, 4)))).warnings
    assert isinstance(lost, io.Loss)
    assert not isinstance(doubt, io.Loss)


@pytest.mark.parametrize("format", ["png", "jpeg", "webp", "npy", "tiff"])
def test_imageio_itself_can_use_a_plugin(format):
    plugin = plugins.load(format)
    pixels = iio.imread(FILES[format], plugin=plugin)
    assert_array_equal(pixels, io.read(FILES[format]).pictures[0].pixels)
    with iio.imopen(FILES[format], "r", plugin=plugin) as file:
        assert file.properties().shape == pixels.shape
