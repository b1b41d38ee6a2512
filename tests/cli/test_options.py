"""The shared options that describe the input, and the files that options name."""

import json
import re

import numpy as np
import pytest
from PIL import Image

import tvcli
from tests.cli.support import log_of, png, read, stack
from tests.images import as_uint8, scene
from tvcli import io


@pytest.mark.parametrize(
    ("flags", "keywords", "shape"),
    [
        (["--nodata", 80], {"nodata": 80}, (40, 40)),
        (["--bayer"], {"bayer": True}, (40, 40)),
        (["--no-bayer"], {"bayer": False}, (40, 40)),
        (["--strength", "0.5,1,2"], {"strength": [0.5, 1, 2]}, (40, 40, 3)),
        (["--strength", "1.5"], {"strength": 1.5}, (40, 40)),
    ],
)
def test_a_flag_does_what_its_keyword_does_and_is_logged(cli, flags, keywords, shape):
    pixels = stack(*shape)
    Image.fromarray(pixels).save("a.png")
    assert cli("denoise", "a.png", "-o", "b.png", *flags).status == 0
    expected = tvcli.denoise(pixels, axes="YXS"[: len(shape)], **keywords).image
    np.testing.assert_array_equal(read("b.png"), expected)
    assert log_of("b.png")["options"] == keywords | {"format": "png"}


def test_a_reference_gives_the_psnr_that_compare_gives(cli):
    png("a.png", 64)
    Image.fromarray(as_uint8(scene(64))).save("clean.png")
    ran = cli("denoise", "a.png", "-o", "b.png", "--reference", "clean.png")
    compared = json.loads(cli("compare", "clean.png", "b.png", "--json").out)["psnr"]
    assert float(re.search(r"PSNR ([\d.]+) dB", ran.err)[1]) == pytest.approx(compared, abs=0.05)
    assert all("psnr" in row for row in log_of("b.png")["solves"][0]["history"])
    assert cli("denoise", "a.png", "-o", "clean.png", "--reference", "clean.png").status == 2


@pytest.mark.parametrize("option", ["--reference", "--psf"])
@pytest.mark.parametrize("limit", [("--max-pixels", 100_000), ("--max-memory", "135M")])
def test_a_file_that_an_option_names_is_refused_from_its_header(cli, monkeypatch, option, limit):
    png("a.png")
    Image.new("L", (1001, 1001)).save("large.png")
    monkeypatch.delattr(io, "read")
    ran = cli("roe", "a.png", option, "large.png", "-o", "b.png", *limit)
    assert ran.status == 2
    assert re.fullmatch(f"error: .*{option}.*large.png: .*{limit[0]}.*\n", ran.err)
