"""Arrays that stay on disk."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.io.making import noise
from tvcli import io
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
