"""`deblur` as a function and as a command."""

from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from scipy import ndimage, signal
from skimage.data import camera

import tvcli
from tests.cli.support import log_of, read
from tests.images import as_uint8, colour_scene, noisy, scene
from tests.reference import psnr
from tvcli.restore.blur.optics import Microscope
from tvcli.restore.blur.psf import point_spread

VOXEL = (0.25, 0.1, 0.1)
COUNTS = {"photons": True, "gain": 1, "offset": 0}
BRIEF, BRIEFLY = {"tol": 0.03}, ["--tol", 0.03]
CLEAN = scene(96) + 10 * np.sin(np.arange(96) / 4)


def blurred(clean=CLEAN, sigma=2, **blur):
    """The middle of a picture, sharp and blurred, with light that enters from beyond it."""
    psf = point_spread(**blur).kernel(clean.shape)
    middle = np.s_[12:-12, 12:-12]
    return clean[middle], noisy(signal.fftconvolve(clean, psf, "same")[middle], sigma)


def spots(psf, shape=(12, 32, 32)):
    rng = np.random.default_rng(0)
    clean = ndimage.gaussian_filter(4000.0 * (rng.random(shape) < 0.003), 1) + 2
    return clean, rng.poisson(ndimage.convolve(clean, psf)).astype(np.float32)


def error(clean, image):
    return np.sqrt(np.mean((clean - image) ** 2))


@pytest.mark.parametrize("blur", [{"blur": 1.5}, {"disc": 3}, {"motion": (13, 30)}])
def test_it_sharpens_right_up_to_the_border(blur):
    clean, image = blurred(**blur)
    result = tvcli.deblur(image, **blur)
    border = np.pad(np.zeros((64, 64), bool), 4, constant_values=True)
    assert result.converged
    assert psnr(clean, result.image) > psnr(clean, image) + 4
    assert error(clean[border], result.image[border]) < error(clean[border], image[border])


def test_a_psf_that_is_too_long_is_allowed_for_like_noise():
    clean, image = blurred(camera()[80:200, 160:280] * 1.0, motion=11, sigma=0.5)
    result, trusting = (tvcli.deblur(image, motion=12.65, sigma=sigma) for sigma in (None, 0.5))
    assert result.solves[0].parameters["sigma"] > 1
    assert psnr(clean, result.image) > max(psnr(clean, image), psnr(clean, trusting.image) + 1)


def test_it_follows_scale_and_offset_and_leaves_gaps():
    clean, image = blurred(blur=1.5)
    image[30:33, 10:20] = np.nan
    plain, moved = (
        tvcli.deblur(f, blur=1.5, sigma=s).image for f, s in [(image, 2), (1e6 * image - 3e9, 2e6)]
    )
    np.testing.assert_allclose((moved + 3e9) / 1e6, plain, atol=0.05)
    assert np.array_equal(np.isnan(plain), np.isnan(image))
    assert np.nanstd(plain - clean) < np.nanstd(image - clean) / 1.5


def test_a_very_bright_spot_does_not_spoil_the_rest():
    clean, image = blurred(blur=1)
    star = 1e5 * np.exp(-np.sum((np.indices(image.shape) - 8) ** 2, axis=0) / 6)
    plain, starred = (tvcli.deblur(f, blur=1).image for f in (image, image + star))
    assert error(clean[30:], starred[30:]) < 1.15 * error(clean[30:], plain[30:])


def test_a_signal_is_sharpened():
    clean = np.repeat([0.0, 10, 4, 8, 1], 60)
    image = noisy(ndimage.gaussian_filter(clean, 4), 0.05)
    assert error(clean, tvcli.deblur(image, blur=4).image) < 0.7 * error(clean, image)


@pytest.mark.parametrize("options", [{"photons": False}, COUNTS])
def test_a_volume_is_deconvolved(options):
    clean, counts = spots(point_spread(blur=(1, 1.5, 1.5)).kernel((99,) * 3)[1:-1, 2:-2, 2:-2])
    result = tvcli.deblur(counts, blur=(1, 1.5, 1.5), volume=True, **options)
    assert len(result.solves) == 1
    assert error(clean, result.image) < 0.75 * error(clean, counts)


@pytest.mark.parametrize("calibration", [{"gain": 3, "offset": 100}, {}])
def test_photons_keep_their_total_and_stay_above_black(calibration):
    clean = np.maximum(scene(128) - 55, 1) / 3
    image = 3.0 * np.random.default_rng(0).poisson(ndimage.gaussian_filter(clean, 2)) + 100
    result = tvcli.deblur(image, blur=2, photons=True, **calibration)
    parameters = result.solves[0].parameters
    assert parameters["gain"] == pytest.approx(3, rel=0.15)
    assert result.image.min() >= parameters["offset"] == pytest.approx(100, abs=5)
    assert (result.image - 100).sum() == pytest.approx((image - 100).sum(), rel=1e-3)
    assert error(3 * clean + 100, result.image) < 0.7 * error(3 * clean + 100, image)


def test_the_noise_chooses_the_model_unless_an_option_does():
    light = ndimage.gaussian_filter(scene(96), 2)
    counts = np.random.default_rng(0).poisson(light) * 1.0

    def model(image, **options):
        return tvcli.deblur(image, **options, **BRIEF).solves[0].parameters["model"]

    assert (model(counts, blur=2), model(noisy(light, 5), blur=2)) == ("poisson", "tv")
    for options in {"photons": False}, {"sigma": 9}, {"weight": "1%"}:
        assert model(counts, blur=2, **options) == "tv"
    optics = {"na": 1.2, "wavelength": 500, "refractive_index": 1.33, "spacing": 0.05}
    assert model(noisy(light, 5), optics="widefield", gain=1, offset=0, **optics) == "poisson"


def test_the_offset_is_found_below_the_haze():
    counts = np.random.default_rng(0).poisson(ndimage.gaussian_filter(scene(256), 2) * 5)
    parameters = tvcli.deblur(counts + 100.0, blur=2, **BRIEF).solves[0].parameters
    assert counts.min() > 100
    assert parameters["offset"] == pytest.approx(100, abs=30)


def test_scattered_gaps_do_not_hide_the_noise():
    image = noisy(ndimage.gaussian_filter(scene(30), 1), 6)
    holed = np.where(np.arange(900).reshape(30, 30) % 7, image, np.nan)
    whole, gapped = (tvcli.deblur(each, blur=1).image for each in (image, holed))
    assert np.nanstd(gapped - whole) < 10


def test_noise_that_is_not_from_photons_is_warned_of():
    with pytest.warns(tvcli.TvcliWarning, match="are guesses"):
        tvcli.deblur(blurred(blur=2)[1], blur=2, photons=True)


def test_a_bead_for_each_channel_is_cleaned_centred_and_resampled(cli):
    psfs = [point_spread(blur=(1, s, s)).kernel((99,) * 3) for s in (1, 1.6)]
    cleans, stacks = zip(*(spots(psf[1:-1, 1:-1, 1:-1], (10, 24, 24)) for psf in psfs), strict=True)

    def write(name, pixels, axes, depth):
        metadata = {"axes": axes, "spacing": depth, "unit": "um"}
        tifffile.imwrite(name, pixels, imagej=True, resolution=(10, 10), metadata=metadata)

    write("in.tif", np.stack(stacks, 1), "ZCYX", 0.2)
    for name, lateral in ("a.tif", 1), ("b.tif", 1.6):
        bead = np.pad(
            point_spread(blur=(2, lateral, lateral)).kernel((99,) * 3), [(2, 2), (9, 3), (6, 6)]
        )
        write(name, (100 + 1e5 * bead).astype("f4"), "ZYX", 0.1)
    ran = cli(
        "deblur",
        "in.tif",
        "-o",
        "out.tif",
        "--volume",
        "--psf",
        "a.tif",
        "--psf",
        "b.tif",
        *BRIEFLY,
    )
    assert ran.status == 0
    assert all(word in ran.err for word in ("background of 100", "0, -3, 0 voxels", "resampled"))
    for number, psf in enumerate(psfs):
        expected = tvcli.deblur(
            stacks[number], psf=psf, volume=True, spacing=(2, 1, 1), **BRIEF
        ).image
        result = tifffile.imread("out.tif")[:, number]
        assert error(expected, result) < 0.1 * error(cleans[number], stacks[number])


def test_optics_come_from_ome_metadata(cli):
    psf = Microscope(1.2, 1.33, 0.6, confocal=True).psf(VOXEL, (12, 32, 32))
    _, counts = spots(psf[2:-2, 6:-6, 6:-6])
    sizes = " ".join(f'PhysicalSize{a}="{s}"' for a, s in zip("ZYX", VOXEL, strict=True))
    xml = f"""<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">
    <Instrument ID="Instrument:0"><Objective ID="Objective:0" LensNA="1.2"/></Instrument>
    <Image ID="Image:0"><ObjectiveSettings ID="Objective:0" RefractiveIndex="1.33"/>
    <Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="float" SizeX="32" SizeY="32" SizeZ="12"
    SizeC="1" SizeT="1" {sizes}><Channel ID="Channel:0:0" SamplesPerPixel="1"
    EmissionWavelength="600" AcquisitionMode="LaserScanningConfocalMicroscopy"/><TiffData/>
    </Pixels></Image></OME>"""
    tifffile.imwrite("in.ome.tif", counts, description=xml, metadata=None)
    assert (
        cli("deblur", "in.ome.tif", "-o", "o.tif", "--volume", "--optics", "auto", *BRIEFLY).status
        == 0
    )
    expected = tvcli.deblur(
        counts, psf=psf, volume=True, photons=True, spacing=VOXEL, **BRIEF
    ).image
    np.testing.assert_allclose(tifffile.imread("o.tif"), expected, atol=0.01)


def test_a_colour_picture_that_degrade_blurred(cli):
    iio.imwrite("clean.png", clean := as_uint8(colour_scene(64)))
    assert cli("degrade", "clean.png", "-o", "in.png", "--motion", "9,45", "--sigma", 2).status == 0
    ran = cli("deblur", "in.png", "-o", "out.png", "--motion", "9,45", "--preview", "p.png")
    assert (ran.status, Path("p.png").exists()) == (0, True)
    assert psnr(clean, read("out.png")) > psnr(clean, read("in.png")) + 6
    for solve in log_of("out.png")["solves"]:
        assert solve["history"][-1]["change"] <= 1e-3 < solve["history"][-2]["change"]
    strict = cli("deblur", "in.png", "-o", "no.png", "--disc", 2, "--max-iter", 2, "--strict")
    assert (strict.status, log_of("no.png")["solves"][0]["stop"]) == (3, "max_iter")


@pytest.mark.parametrize(
    ("options", "status", "problem"),
    [
        ([], 2, "another blur is needed"),
        (["--disc", 2, "--motion", 3], 2, "give only one"),
        (["--motion", "1,2,3"], 2, "a length and an angle"),
        (["--disc", 500], 1, "larger than the image"),
        (["--psf", "zero.npy"], 2, "sums to zero"),
        (["--psf", "negative.npy"], 2, "negative values"),
        (["--psf", "stack.npy"], 1, "or --volume"),
        (["--psf", "flat.npy", "--volume"], 2, "needs a stack"),
        (["--psf", "stack.npy", "--max-pixels", 1100], 2, "--max-pixels"),
        (["--blur", 1, "--gain", 2], 2, "needs --photons"),
        (["--blur", 1, "--photons", "--sigma", 2], 2, "give --gain"),
        (["--blur", 1, "--photons", "--gain", 1, "--offset", 900], 1, "no light"),
        (
            ["--optics", "auto", "--na", 1],
            1,
            "confocal, --wavelength, --refractive-index, --spacing",
        ),
        (["--optics", "confocal", "--wavelength", 0.5], 2, "in nanometres"),
    ],
)
def test_a_bad_request_gets_one_line(cli, options, status, problem):
    np.save("in.npy", noisy(scene(32)))
    psfs = {"zero": 0 * np.eye(3), "negative": -np.eye(3), "flat": np.eye(3)}
    for name, psf in (psfs | {"stack": np.ones((50, 5, 5))}).items():
        np.save(f"{name}.npy", psf)
    ran = cli("deblur", "in.npy", "-o", "out.npy", *options)
    assert (ran.status, Path("out.npy").exists()) == (status, False)
    assert problem in ran.err
    assert len(ran.err.strip().splitlines()) == 1
