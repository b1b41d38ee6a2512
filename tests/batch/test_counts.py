"""A result that whole numbers cannot hold is written as floats, in the file's own units."""

from pathlib import Path
from unittest.mock import Mock

import imageio.v3 as iio
import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from scipy import ndimage

import tvcli
from tests.cli.support import log_of
from tests.images import as_uint8, noisy, scene
from tvcli.batch import runner

FEW = np.random.default_rng(0).poisson(scene(96) / 500).astype("u2")
DENOISE = ["denoise", "--photons"]


def spots():
    points = np.zeros((64, 64))
    points[16::32, 16::32] = 1e6
    return np.random.default_rng(0).poisson(ndimage.gaussian_filter(points, 2) + 20).astype("u2")


@pytest.mark.parametrize("offset", [0, 100])
@pytest.mark.parametrize("output", [["-o", "out.tif"], ["--in-place"]])
def test_few_photons_keep_their_total(cli, offset, output):
    tifffile.imwrite("in.tif", FEW + offset)
    ran = cli(*DENOISE, "in.tif", *output)
    result = tifffile.imread("in.tif" if len(output) == 1 else "out.tif")
    assert (ran.status, result.dtype, ran.err.count("warning")) == (0, "float32", 1)
    assert "so it is float32" in ran.err
    assert (result - offset).sum() == pytest.approx(FEW.sum(), rel=0.01)


def test_sharpened_spots_keep_their_flux_and_the_run_counts_as_done(cli):
    np.save("in.npy", counts := spots())
    command = ["deblur", "in.npy", "-o", "out.npy", "--blur", 2, "--update"]
    assert cli(*command, "--preview", "p.png").status == 0
    assert np.load("out.npy").max() > 65535
    assert np.load("out.npy").sum() == pytest.approx(counts.sum(), rel=0.01)
    assert log_of("out.npy")["output"]["dtype"] == "float32"
    assert "up to date" in cli(*command).err


def test_a_deblurred_picture_that_fits_keeps_its_type_and_is_solved_once(cli, monkeypatch):
    np.save("in.npy", counts := spots() // 30)
    monkeypatch.setattr(runner, "make_plan", planning := Mock(wraps=runner.make_plan))
    for output, more in ("tried.npy", []), ("asked.npy", ["--dtype", "uint16"]):
        assert cli("deblur", "in.npy", "-o", output, "--blur", 2, *more).status == 0
    assert Path("tried.npy").read_bytes() == Path("asked.npy").read_bytes()
    np.testing.assert_array_equal(tvcli.deblur(counts, blur=2).image, np.load("asked.npy"))
    np.save("in.npy", spots())
    assert cli("deblur", "in.npy", "-o", "wide.npy", "--blur", 2).status == 0
    assert planning.call_count == 3


def test_a_function_returns_floats_and_says_so():
    with pytest.warns(tvcli.TvcliWarning, match="so it is float32"):
        result = tvcli.deblur(spots(), blur=2).image
    assert result.sum() == pytest.approx(spots().sum(), rel=0.01)


def test_a_dim_channel_counts_beside_a_bright_one(cli):
    bright = np.random.default_rng(1).poisson(50 * scene(96)).astype("u2")
    tifffile.imwrite("in.tif", np.array([bright, FEW]), imagej=True, metadata={"axes": "CYX"})
    assert cli(*DENOISE, "in.tif", "-o", "out.tif").status == 0
    assert tifffile.imread("out.tif")[1].sum() == pytest.approx(FEW.sum(), rel=0.01)


def test_a_store_becomes_floats(cli):
    zarr.save_array("in.zarr", FEW)
    assert cli(*DENOISE, "in.zarr", "-o", "out.zarr").status == 0
    assert zarr.open_array("out.zarr")[:].sum() == pytest.approx(FEW.sum(), rel=0.01)


def test_physical_values_stay(cli):
    image = nibabel.Nifti1Image(FEW, np.eye(4))
    image.header.set_slope_inter(3, -7)
    nibabel.save(image, "in.nii")
    assert cli(*DENOISE, "in.nii", "-o", "out.nii").status == 0
    assert nibabel.load("out.nii").get_fdata().mean() == pytest.approx(3 * FEW.mean() - 7, rel=1e-3)


def test_a_format_without_floats_fails_unless_its_type_is_asked_for(cli):
    iio.imwrite("in.png", FEW)
    ran = cli(*DENOISE, "in.png", "-o", "out.png")
    assert (ran.status, Path("out.png").exists()) == (1, False)
    assert "write TIFF or NPY, or accept the loss with --dtype uint16" in ran.err
    ran = cli(*DENOISE, "in.png", "-o", "out.png", "--dtype", "uint16")
    assert (ran.status, iio.imread("out.png").dtype) == (0, "uint16")
    assert "of its light" in ran.err


def test_an_overexposed_photograph_stays_whole_numbers(cli):
    iio.imwrite("in.png", as_uint8(noisy(ndimage.gaussian_filter(2.2 * scene(96), 1.5), 2)))
    assert cli("deblur", "in.png", "-o", "out.png", "--blur", 1.5).status == 0


@pytest.mark.parametrize(("flags", "white"), [([], 1), (["--keep-values"], 255)])
def test_keep_values_turns_the_scaling_off_except_for_alpha(cli, flags, white):
    iio.imwrite("in.png", np.full((8, 8, 4), 255, "u1"))
    command = ["denoise", "in.png", "-o", "out.npy", "--weight", 1, "--dtype", "float32"]
    assert cli(*command, *flags).status == 0
    np.testing.assert_allclose(np.load("out.npy")[4, 4], [white, white, white, 1], rtol=1e-6)


def test_floats_that_keep_their_values_are_rounded(cli):
    np.save("in.npy", np.array([[0.4, 300.6, 7e4]]))
    ran = cli(
        "denoise", "in.npy", "-o", "o.npy", "--weight", 0, "--dtype", "uint16", "--keep-values"
    )
    assert np.load("o.npy").tolist() == [[0, 301, 65535]]
    assert "clipped" in ran.err


@pytest.mark.parametrize(("flags", "solves"), [(["--photons"], 1), (["--sigma", 0.5], 2)])
def test_a_job_that_turns_to_floats_is_read_and_planned_once(cli, monkeypatch, flags, solves):
    np.save("in.npy", FEW)
    monkeypatch.setattr(runner, "make_plan", planning := Mock(wraps=runner.make_plan))
    monkeypatch.setattr(runner, "summed_up", solving := Mock(wraps=runner.summed_up))
    monkeypatch.setattr(runner.io, "read", reading := Mock(wraps=runner.io.read))
    ran = cli("denoise", *flags, "in.npy", "-o", "turned.npy")
    assert (ran.status, ran.err.count("warning")) == (0, 1)
    assert (reading.call_count, planning.call_count, solving.call_count) == (1, 1, solves)
    assert len(log_of("turned.npy")["solves"]) == 1
    floats = ["--dtype", "float32", "--keep-values"]
    assert cli("denoise", *flags, "in.npy", "-o", "asked.npy", *floats).status == 0
    assert Path("turned.npy").read_bytes() == Path("asked.npy").read_bytes()


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_counts_that_fit_are_the_same_whether_or_not_they_went_through_floats(cli, dtype):
    np.save("in.npy", np.random.default_rng(0).poisson(scene(96) / 4).astype(dtype))
    for output, more in ("tried.npy", []), ("asked.npy", ["--dtype", dtype]):
        assert cli(*DENOISE, "in.npy", "-o", output, *more).status == 0
    assert Path("tried.npy").read_bytes() == Path("asked.npy").read_bytes()


@pytest.mark.parametrize(
    ("flags", "options"), [(["--photons"], {"photons": True}), (["--sigma", 0.5], {"sigma": 0.5})]
)
def test_a_function_that_turns_to_floats_matches_the_command(cli, flags, options):
    np.save("in.npy", FEW)
    assert cli("denoise", *flags, "in.npy", "-o", "out.npy").status == 0
    with pytest.warns(tvcli.TvcliWarning, match="so it is float32"):
        result = tvcli.denoise(FEW, **options).image
    np.testing.assert_array_equal(result, np.load("out.npy"), strict=True)
