"""`inpaint` as a function and as a command."""

from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
from skimage.restoration import inpaint_biharmonic

import tvcli
from tests.cli.support import log_of, read
from tests.images import as_uint8, colour_scene, noisy, scene
from tests.reference import psnr

MASK = np.zeros((48, 64), bool)
MASK[20:24], MASK[:, 30:33], MASK[:3, :3] = True, True, True


def test_slanted_stripes_continue_across_a_scratch():
    clean = 128 + 60 * np.sin(np.add.outer(np.arange(48) / 2, np.arange(64) / 1.5))
    result = tvcli.inpaint(clean * ~MASK, MASK)
    assert result.converged
    assert psnr(clean, result.image) > psnr(clean, inpaint_biharmonic(clean, MASK)) + 6


@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.float64, np.int64])
def test_known_pixels_stay_and_what_the_mask_hides_has_no_effect(dtype):
    clean = noisy(colour_scene(48, 64), 2).astype(dtype)
    dark, bright = (
        tvcli.inpaint(np.where(MASK[..., None], dtype(value), clean), MASK, channel_axis=-1).image
        for value in (0, 255)
    )
    assert np.array_equal(dark, bright)
    assert np.array_equal(dark[~MASK], clean[~MASK])
    assert psnr(clean, dark) > 30
    assert clean.min() <= dark.min() <= dark.max() <= clean.max()


def test_nan_nodata_and_masks_of_each_shape_mark_the_same_holes():
    stack = np.array([scene(48, 64), scene(48, 64)[::-1]])
    expected = tvcli.inpaint(stack, MASK).image
    for result in (
        tvcli.inpaint(np.where(MASK, np.nan, stack)),
        tvcli.inpaint(np.where(MASK, -9999, stack), nodata=-9999),
        tvcli.inpaint(stack, [255 * MASK] * 2),
    ):
        assert np.array_equal(result.image, expected)
    assert np.array_equal(tvcli.inpaint(stack.T, MASK.T, axes="XYZ").image.T, expected)


@pytest.mark.parametrize("shape", [(40,), (40, 1), (3, 40), (9, 12)])
def test_a_signal_or_a_tiny_picture_is_filled(shape):
    clean = np.indices(shape).sum(axis=0) * 1.0
    image = np.where((clean > 5) & (clean < 9), np.nan, clean)
    np.testing.assert_allclose(tvcli.inpaint(image).image, clean, atol=0.6)


def test_a_very_bright_spot_does_not_spoil_the_rest():
    clean = 128 + 60 * np.sin(np.add.outer(np.arange(48) / 2, np.arange(64) / 1.5))
    starred = clean.copy()
    starred[45, 60] = 1e5
    errors = [
        (tvcli.inpaint(image, MASK).image - clean)[:, :40].std() for image in (clean, starred)
    ]
    assert errors[1] < 1.2 * errors[0]


def test_one_known_pixel_fills_the_plane():
    image = np.full((30, 30), np.nan)
    image[4, 5] = 7
    assert (tvcli.inpaint(image).image == 7).all()


def test_denoising_is_only_done_when_asked_for():
    clean = scene(48, 64)
    result = tvcli.inpaint(noisy(clean, 10), MASK, denoise=True).image
    assert np.std((result - clean)[~MASK]) < 5


@pytest.mark.parametrize("kind", ["grey", "layer", "jpeg"])
def test_a_folder_shares_one_mask(cli, kind):
    clean = as_uint8(colour_scene(48, 64))
    Path("in").mkdir()
    for name in "ab":
        iio.imwrite(f"in/{name}.png", clean * ~MASK[..., None])
    mask, name = 255 * MASK.astype(np.uint8), "mask.jpg" if kind == "jpeg" else "mask.png"
    iio.imwrite(name, np.dstack([0 * clean, mask]) if kind == "layer" else mask)
    assert cli("inpaint", "in", "-o", "out", "--mask", name).status == 0
    assert np.array_equal(read("out/b.png"), tvcli.inpaint(clean, MASK, channel_axis=-1).image)
    solve = log_of("out/a.png")["solves"][0]
    assert (solve["missing"], solve["stop"]) == (MASK.sum(), "tolerance")
    assert solve["history"][-1]["change"] <= solve["parameters"]["tol"]


@pytest.mark.parametrize("gap", ["3,,x", "3, ,x", '3,"",x', "3,NA,x", "3", "3,"])
@pytest.mark.parametrize("width", [2, 3])
def test_the_gaps_of_a_table_are_filled(cli, gap, width):
    rows = ["t,v,note", *(gap if t == 3 else f"{t},7,x" for t in range(8))]
    Path("in.csv").write_text("".join(",".join(row.split(",")[:width]) + "\n" for row in rows))
    assert cli("inpaint", "in.csv", "-o", "out.csv", "--column", "v").status == 0
    lines = Path("out.csv").read_text().splitlines()
    assert [float(line.split(",")[1]) for line in lines[1:]] == [7] * 8


def test_doubtful_requests_are_warned_of():
    with pytest.warns(tvcli.TvcliWarning, match="nothing to fill"):
        tvcli.inpaint(scene(20))
    with pytest.warns(tvcli.TvcliWarning, match="invert it"):
        tvcli.inpaint(scene(48, 64), ~MASK)


@pytest.mark.parametrize(
    ("mask", "options", "status", "problem"),
    [
        (MASK.T, [], 1, "the mask is 48×64, but the image is 64×48"),
        (0 * MASK, [], 2, "zero everywhere"),
        (1 + MASK, [], 2, "no pixel is known"),
        (-1 * MASK, [], 2, "negative"),
        (MASK, ["--sigma", 3], 2, "needs --denoise"),
        (MASK, ["--weight", 3], 2, "--weight"),
        (MASK, ["--nodata", 9], 1, "no known pixel"),
        (None, [], 1, "give --mask or --nodata"),
    ],
)
def test_a_bad_request_gets_one_line(cli, mask, options, status, problem):
    iio.imwrite("in.png", np.full(MASK.shape, 9, np.uint8))
    if mask is not None:
        np.save("mask.npy", mask)
        options = [*options, "--mask", "mask.npy"]
    ran = cli("inpaint", "in.png", "-o", "out.png", *options)
    assert (ran.status, Path("out.png").exists()) == (status, False)
    assert problem in ran.err
    assert len(ran.err.strip().splitlines()) == 1


@pytest.mark.parametrize("strength", [1, (1, 3)])
def test_denoising_reaches_the_chroma_that_the_network_does_not_read(strength):
    clean = np.dstack([scene(96)] * 3)
    grain = noisy(np.zeros(clean.shape), 12)
    image = clean + grain - (0.75 if strength == 1 else 0) * grain.mean(-1, keepdims=True)
    mask = np.arange(96)[:, None] % np.full(96, 40) == 20
    error = tvcli.inpaint(image, mask, denoise=True, strength=strength).image - clean
    assert np.std(error[..., 0] - error[..., 2]) < np.std(grain[..., 0] - grain[..., 2]) / 4


def test_a_signal_is_denoised_too_and_the_log_describes_the_fill():
    clean = np.repeat([0.0, 50, 20, 80], 100)
    signal = noisy(clean, 5)
    signal[140:145] = np.nan
    result = tvcli.inpaint(signal, denoise=True)
    alone, known = tvcli.denoise(signal).image, np.isfinite(signal)
    assert np.std((result.image - alone)[known]) < np.std((signal - alone)[known]) / 10
    assert result.solves[0].parameters.keys() == tvcli.inpaint(signal).solves[0].parameters.keys()
