"""Arrays on disk, and the formats that stream through them."""

import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.io.making import noise, npy_bytes, picture, rewritten, tiff_bytes
from tvcli import io
from tvcli.errors import MemoryLimitError, TvcliError
from tvcli.picture import disk
from tvcli.picture.views import View


def random_key(rng, shape):
    def part(size):
        start, stop = sorted(rng.integers(0, size + 2, 2).tolist())
        return [slice(start, stop), slice(None), int(rng.integers(-size, size))][rng.integers(3)]

    return tuple(part(size) for size in shape[: rng.integers(len(shape) + 1)])


@pytest.mark.parametrize("shape", [(700,), (5, 400), (3, 9, 150, 3), (2, 1, 4)])
def test_a_disk_array_behaves_as_an_array(tmp_path, shape):
    rng = np.random.default_rng(1)
    array, twin = io.scratch_array(shape, "int16", tmp_path), np.zeros(shape, "int16")
    for _ in range(100):
        key = random_key(rng, shape)
        array[key] = twin[key] = rng.integers(-999, 999, twin[key].shape)
        key = random_key(rng, shape)
        assert_array_equal(array[key], twin[key], strict=True)
    assert not list(tmp_path.iterdir())


def test_a_view_behaves_as_numpy_s():
    base, rng = noise((4, 1, 5, 6)), np.random.default_rng(2)
    lazy, twin = View(base, [3, None, 0, 2], [0, 3]), base[::-1, :, :, ::-1].transpose(3, 1, 0, 2)
    for _ in range(100):
        key = random_key(rng, twin.shape)
        assert_array_equal(lazy[key], twin[key], strict=True)


def test_threads_may_write_the_samples_of_the_same_pixels(tmp_path):
    expected = noise((200, 50, 4))
    array = io.scratch_array(expected.shape, expected.dtype, tmp_path)

    def fill(sample):
        for row in range(200):
            array[row, :, sample] = expected[row, :, sample]

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(fill, range(4)))
    assert_array_equal(array, expected)


@pytest.mark.parametrize("most", [1, 7, 30, 1000])
def test_blocks_cover_an_array_in_order(monkeypatch, most):
    monkeypatch.setattr(disk, "BLOCK_BYTES", most)
    array = noise((3, 4, 5))
    blocks = list(disk.blocks(array))
    assert max(block.nbytes for block in blocks) <= most
    assert b"".join(block.tobytes() for block in blocks) == array.tobytes()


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
    with pytest.raises(TvcliError, match=f"--axes {axes}"):
        picture(npy_bytes(noise((3, 4, 5))), axes=axes)
