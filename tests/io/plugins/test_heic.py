"""HEIC, from two files that were made once with libheif, since no encoder is a dependency.

Both have 16 by 24 pixels, with the top half at 200 of 255 and the bottom half black.
"""

from pathlib import Path

import numpy as np
import pytest

from tests.io.making import opened, pillow_bytes, ramp, rewritten
from tvcli import io
from tvcli.errors import TvcliError

FIXTURES = Path(__file__).parent / "fixtures"


def test_heic_is_turned_once_and_keeps_its_metadata():
    written, warnings = rewritten((FIXTURES / "turned.heic").read_bytes(), "jpeg")
    image = opened(written)
    assert (image.getexif()[274], image.getexif()[271], warnings) == (1, "tvcli", [])
    assert image.info["icc_profile"] == b"a made-up profile"
    assert image.size == (16, 24)
    assert np.asarray(image)[12, [2, 13], 0] == pytest.approx([0, 200], abs=4)


def test_heic_above_eight_bits_fills_sixteen_and_names_what_it_leaves():
    document = io.read(FIXTURES / "two-10-bit.heic")
    (only,) = document.pictures
    assert only.pixels[2, 2, 0] == pytest.approx(200 * 257, abs=300)
    assert only.metadata.color_tags == (9, 16)
    assert document.warnings == ("only the primary image of 2 is read",)
    assert isinstance(document.warnings[0], io.Loss)


def test_a_format_that_is_only_read_has_a_substitute(tmp_path):
    assert io.substitute(FIXTURES / "turned.heic") == ("jpeg", ".jpg")
    assert io.substitute(FIXTURES / "two-10-bit.heic") == ("png", ".png")
    (path := tmp_path / "scan").write_bytes(pillow_bytes(ramp(), "png"))
    assert io.substitute(path) is None
    with pytest.raises(TvcliError, match=r"HEIC is read but not written; write \.jpg or \.png"):
        rewritten(path.read_bytes(), "heic")
