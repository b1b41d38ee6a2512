import numpy as np
import pytest

from tvcli.picture import windows
from tvcli.picture.value_range import ValueRange

ARRAY = np.arange(7 * 10).reshape(7, 10)


@pytest.mark.parametrize("sides", [(1, 1), (3, 4), (7, 10), (20, 3)])
def test_a_cover_holds_each_element_once(sides):
    parts = [ARRAY[window] for window in windows.cover(ARRAY.shape, sides)]
    assert sorted(np.concatenate(parts, axis=None)) == list(range(ARRAY.size))
    assert parts[0].shape == tuple(np.minimum(sides, ARRAY.shape))


def test_what_two_windows_share_is_found_in_either():
    first, second = np.s_[1:5, 2:9], np.s_[3:7, 0:4]
    shared = windows.intersection(first, second)
    for window in first, second:
        assert ARRAY[window][windows.within(shared, window)].tolist() == [[32, 33], [42, 43]]


@pytest.mark.parametrize("sides", [(3, 4), (2, 5), (7, 10)])
def test_the_middle_has_the_sides_that_were_asked_for(sides):
    window = windows.middle(ARRAY.shape, sides)
    assert windows.shape_of(window) == sides
    assert np.mean(np.indices(ARRAY.shape)[:, *window], (1, 2)) == pytest.approx([3, 4.5], abs=0.5)


def test_the_range_of_strips_is_that_of_the_whole(monkeypatch):
    monkeypatch.setattr(windows, "STRIP_PIXELS", 20)
    values = np.where(ARRAY % 9, ARRAY**2.0, np.nan)
    blocks = [values[strip] for strip in windows.strips(windows.whole(values.shape))]
    known = values[np.isfinite(values)]
    assert len(blocks) == 4
    expected = known.min(), known.max(), known.mean(), known.std(), known.size
    assert ValueRange.of(blocks) == pytest.approx(expected)
