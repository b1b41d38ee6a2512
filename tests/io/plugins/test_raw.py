"""Camera raw files."""

import os
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.sensor import WHITE, dng_bytes, mosaic_of
from tests.io.making import picture, pillow_bytes, ramp
from tvcli.batch.inputs import finding
from tvcli.io import exif
from tvcli.io.exif import ifd
from tvcli.io.exif.ifd import Dialect, Tag
from tvcli.io.plugins import raw

COLOUR = (0.4, 0.2, 0.1)
IN_SRGB = (170, 124, 89)


def flat(sigma=0):
    mosaic = mosaic_of(np.full((48, 64, 3), COLOUR))
    return mosaic + np.random.default_rng(0).normal(0, sigma, mosaic.shape)


def test_it_becomes_an_upright_16_bit_tiff_with_the_camera_s_balance_and_name(cli):
    Path("a.dng").write_bytes(dng_bytes(flat(100), orientation=6))
    assert cli("denoise", "a.dng", "-o", "out/").status == 0
    with tifffile.TiffFile("out/a.tif") as file:
        page, pixels = file.pages.first, file.asarray()
        assert (page.tags["Model"].value, page.tags.valueof(274, 1)) == ("Box 1", 1)
        assert page.iccprofile[16:20] == b"RGB "
    assert (pixels.shape, pixels.dtype) == ((64, 48, 3), np.uint16)
    assert_allclose(pixels.mean((0, 1)) / 257, IN_SRGB, atol=3)


def test_a_dng_is_known_without_its_name():
    assert picture(dng_bytes(flat())).pixels.shape == (48, 64, 3)


@pytest.mark.parametrize("period", [2, 6])
def test_hot_pixels_go_and_a_star_stays(period):
    mosaic = flat(20)
    rows, columns = np.indices(mosaic.shape)
    mosaic += 9000 * np.exp(-((rows - 30) ** 2 + (columns - 40) ** 2) / (2 * 0.7**2))
    spoilt = mosaic.astype(np.uint16)
    hot = ([0, 11, 20, 47], [0, 12, 21, 30])
    spoilt[hot] = WHITE
    raw.remove_hot_pixels(spoilt, period, 512)
    assert_allclose(spoilt[hot], mosaic[hot], atol=100)
    spoilt[hot] = mosaic[hot]
    assert_array_equal(spoilt, mosaic.astype(np.uint16))


def block(tags):
    return exif.build(tags, Dialect())[0]


MODEL, ISO = {272: Tag.of(ifd.ASCII, b"Box 1")}, {34855: Tag.of(ifd.SHORT, 6400)}
WHOLE = block(MODEL | {ifd.EXIF: ISO})


@pytest.mark.parametrize(
    "content",
    [
        WHOLE,
        block(MODEL | ISO),
        b"IIRO" + WHOLE[4:],
        b"FUJIFILMCCD-RAW ".ljust(148) + pillow_bytes(ramp(), "jpeg", exif=exif.PREFIX + WHOLE),
        struct.pack(">I8s", 24, b"ftypcrx ") + b"CMT1" + block(MODEL) + b"CMT2" + block(ISO),
    ],
    ids=["NEF", "DNG", "ORF", "RAF", "CR3"],
)
def test_the_exif_of_each_container_is_found(content):
    tags = exif.parse(raw._exif(content))
    assert (ifd.data(tags, 272), ifd.number(tags[ifd.EXIF], 34855)) == (b"Box 1", 6400)


@pytest.fixture
def pair(cli):
    Path("in").mkdir()
    Path("in/IMG.DNG").write_bytes(dng_bytes(flat(100)))
    Path("in/IMG.JPG").write_bytes(pillow_bytes(ramp(), "jpeg"))


@pytest.mark.usefixtures("pair")
@pytest.mark.parametrize(
    ("options", "names"),
    [
        ((), {"IMG.JPG", "IMG.DNG.tif"}),
        (("--format", "jpeg"), {"IMG.JPG", "IMG.DNG.jpg"}),
        (("--format", "png"), {"IMG.png", "IMG.DNG.png"}),
    ],
)
def test_a_raw_file_gives_way_to_the_jpeg_of_its_name(cli, options, names):
    assert cli("denoise", "in", "-o", "out", "--no-log", *options).status == 0
    assert {path.name for path in Path("out").iterdir()} == names


@pytest.mark.usefixtures("pair")
@pytest.mark.parametrize("has_rawpy", [False, True])
def test_a_folder_passes_over_it_in_place_or_without_the_library(cli, monkeypatch, has_rawpy):
    monkeypatch.setattr(finding, "find_spec", lambda _: has_rawpy)
    ran = cli("denoise", "in", *(["--in-place"] if has_rawpy else ["-o", "out"]))
    assert (ran.status, "passed over 1 .dng" in ran.err) == (0, True)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_process_that_is_forked_after_developing_can_develop_too(tmp_path):
    (path := tmp_path / "a.dng").write_bytes(dng_bytes(flat()))
    script = f"""
import os, signal, tvcli
tvcli.imread({str(path)!r})
if not os.fork():
    signal.alarm(20)
    tvcli.imread({str(path)!r})
    os._exit(0)
print(os.wait()[1])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "0\n"
