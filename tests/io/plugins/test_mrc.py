"""MRC, as mrcfile reads it."""

import struct
from io import StringIO

import mrcfile
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.io.making import noise, npy_bytes, picture, rewritten
from tvcli import io
from tvcli.errors import TvcliError


@pytest.fixture
def crystal(tmp_path):
    with mrcfile.new(path := tmp_path / "in.map", noise((4, 5, 6), "float32")) as file:
        file.header.mapc, file.header.mapr, file.header.maps = 3, 1, 2
        file.header.mx, file.header.my, file.header.mz = 10, 10, 10
        file.header.cella, file.header.exttyp = (10, 20, 30), b"CCP4"
        file.set_extended_header(np.frombuffer(b"X, Y, Z".ljust(80), "V1"))
    return path


def test_mrc_comes_back_byte_for_byte_and_its_voxel_size_follows_its_axis_order(crystal):
    assert picture(crystal).layout.spacing == (2, 1, 3)
    assert rewritten(crystal) == (crystal.read_bytes(), [])


def test_mrc_statistics_describe_the_result(cli, crystal, tmp_path):
    assert cli("denoise", crystal, "-o", "out.mrc", "--volume", "--weight", 30).status == 0
    assert mrcfile.validate(tmp_path / "out.mrc", StringIO())
    with mrcfile.open(tmp_path / "out.mrc") as after, mrcfile.open(crystal) as before:
        assert after.header.rms == pytest.approx(after.data.std())
        assert after.header.rms < 0.9 * before.header.rms


def test_a_new_mrc_file_is_valid_and_widens_bytes(tmp_path):
    array = noise((4, 5, 6))
    (path := tmp_path / "new.mrc").write_bytes(rewritten(npy_bytes(array), "mrc")[0])
    assert mrcfile.validate(path, StringIO())
    assert_array_equal(mrcfile.read(path), array)


@pytest.mark.filterwarnings("ignore:Map ID")
def test_an_mrc_file_from_imod_has_unsigned_bytes_and_needs_no_signature(tmp_path):
    with mrcfile.new(path := tmp_path / "old.mrc", np.full((2, 3, 4), -56, "int8")) as file:
        file.header.extra2 = (bytes(40) + b"IMOD").ljust(84, b"\0")
        file.header.map = b""
    assert_array_equal(picture(path).pixels, 200)


def test_a_label_says_what_was_done(cli, crystal):
    assert cli("denoise", crystal, "-o", "out.mrc", "--weight", 30).status == 0
    with mrcfile.open("out.mrc") as after, mrcfile.open(crystal) as before:
        *earlier, last = after.get_labels()
        assert (earlier, last[:13]) == (before.get_labels(), "tvcli denoise")


def test_bytes_are_unsigned_where_the_range_in_the_header_says_so(tmp_path):
    array = noise((2, 5, 6))
    with mrcfile.new(path := tmp_path / "old.mrc", array.view("i1")) as file:
        file.header.dmin, file.header.dmax = array.min(), array.max()
    assert_array_equal(picture(path).pixels, array, strict=True)


def test_a_big_endian_file_needs_no_stamp(tmp_path):
    with mrcfile.new(path := tmp_path / "a.mrc", noise((2, 5, 6), "float32").astype(">f4")) as file:
        file.header.machst = 0
    assert_array_equal(picture(path).pixels, noise((2, 5, 6), "float32"))


@pytest.mark.parametrize(
    ("offset", "value", "message"),
    [(12, 101, "holds 4-bit values"), (12, 16, "holds RGB"), (92, 2**31 - 1, "bytes are missing")],
)
def test_a_rare_mode_or_a_false_length_is_refused_from_the_header(crystal, offset, value, message):
    content = bytearray(crystal.read_bytes())
    struct.pack_into("<i", content, offset, value)
    with pytest.raises(TvcliError, match=message):
        io.inspect(bytes(content))
