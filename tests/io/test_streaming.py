"""Arrays on disk, and the formats that stream through them."""

import math
import tracemalloc

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.io.making import noise, npy_bytes, picture, rewritten, tiff_bytes
from tvcli import io
from tvcli.errors import MemoryLimitError, TvcliError


@pytest.mark.parametrize(
    "content",
    [
        npy_bytes(noise((3, 20, 30), "int16").astype(">i2")),
        npy_bytes(np.asfortranarray(noise((20, 30, 3), "float32"))),
        tiff_bytes(noise((5, 20, 30), "uint16"), byteorder=">"),
        tiff_bytes(noise((5, 20, 30)), imagej=True, truncate=True),
        tiff_bytes(noise((2, 20, 30, 3)), compression="lzw", tile=(16, 16)),
        tiff_bytes(noise((20, 30)), photometric="miniswhite"),
        tiff_bytes(noise((20, 30)), colormap=noise((3, 256), "uint16")),
        tiff_bytes(noise((20, 30)), extratags=[(274, "H", 1, 6)]),
    ],
    ids=["npy", "fortran", "big-endian", "imagej", "tiles", "inverted", "palette", "turned"],
)
def test_pixels_on_disk_equal_those_in_memory(tmp_path, content):
    (path := tmp_path / "a").write_bytes(content)
    streamed = picture(path, max_memory=100, scratch=tmp_path)
    assert not isinstance(streamed.pixels, np.ndarray)
    assert_array_equal(streamed.pixels[()], picture(content).pixels, strict=True)
    assert rewritten(path, max_memory=100, scratch=tmp_path) == rewritten(content)


@pytest.mark.parametrize("source", ["npy", "plain", "tiled"])
@pytest.mark.parametrize("target", ["npy", "tiff"])
def test_streaming_holds_a_small_part_of_the_pixels(tmp_path, source, target):
    array = np.broadcast_to(np.arange(4000, dtype=np.float32), (3000, 4000))
    options = {"compression": "zstd", "tile": (256, 256)} if source == "tiled" else {}
    with (path := tmp_path / "a").open("wb") as file:
        np.save(file, array) if source == "npy" else tifffile.imwrite(file, array, **options)
    tracemalloc.start()
    try:
        document = io.read(path, io.ReadOptions(max_memory=1 << 20, scratch=tmp_path))
        with (tmp_path / "b").open("wb") as file:
            io.write(document, file, target)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < math.prod(array.shape) * array.itemsize / 3
    assert ((np.load if target == "npy" else tifffile.imread)(tmp_path / "b") == array).all()


def test_one_huge_compressed_strip_cannot_stream():
    content = tiff_bytes(np.zeros((2000, 2000), np.uint8), compression="zstd", rowsperstrip=2000)
    with pytest.raises(MemoryLimitError):
        picture(content, max_memory=1 << 20)


@pytest.mark.parametrize(
    ("shape", "axes", "rgb"),
    [
        ((9,), "X", False),
        ((5, 3), "YX", False),
        ((5, 6, 3), "YXS", True),
        ((3, 5, 6), "IYX", False),
    ],
)
def test_the_axes_of_an_npy_file_are_guessed(shape, axes, rgb):
    layout = picture(npy_bytes(noise(shape))).layout
    assert (layout.axes, layout.rgb) == (axes, rgb)


def test_a_guess_of_alpha_is_not_silent():
    assert "--axes" in io.read(npy_bytes(noise((5, 6, 4), "float32"))).warnings[0]


@pytest.mark.parametrize("axes", ["YX", "ZZX", "TZY", "Z1X"])
def test_axes_that_do_not_fit_are_refused(axes):
    with pytest.raises(TvcliError, match=f'^axes="{axes}"'):
        picture(npy_bytes(noise((3, 4, 5))), axes=axes)
