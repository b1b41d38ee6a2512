"""Netpbm."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.io.making import opened, picture, rewritten


@pytest.mark.parametrize(
    ("content", "values", "maximum"),
    [
        (b"P1\n# note\n3 1\n101", [[0, 255, 0]], None),
        (b"P4\n3 1\n\xa0", [[0, 255, 0]], None),
        (b"P2 2 1 1000 0 999", [[0, 999]], 1000),
        (b"P5\n2 1\n255\n\n ", [[10, 32]], None),
        (b"P5\n2 1\n4095\n\x0f\xff\x00\x01", [[4095, 1]], 4095),
        (b"P6\n1 1\n65535\n\x01\x02\x03\x04\x05\x06", [[[258, 772, 1286]]], None),
        (b"Pf\n1 2\n-1.0\n" + np.array([1.5, -2], "<f4").tobytes(), [[-2], [1.5]], None),
    ],
)
def test_netpbm_values_are_never_stretched(content, values, maximum):
    read = picture(content)
    assert (read.pixels.tolist(), read.layout.maximum) == (values, maximum)
    out, _ = rewritten(content)
    assert_array_equal(opened(out), opened(content))
    assert out == content or content[1:2] in b"12"
