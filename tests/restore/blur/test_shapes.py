"""Drawn, measured and computed point spread functions."""

import numpy as np
import pytest
from scipy import ndimage

from tvcli.errors import OptionError
from tvcli.restore.blur.optics import Microscope
from tvcli.restore.blur.psf import Measured, point_spread

ROOMY = (99, 99)


def moments(psf):
    """The centre of mass from the middle, and the covariance."""
    points = np.indices(psf.shape).reshape(psf.ndim, -1).T - np.array(psf.shape) // 2
    mean = psf.ravel() @ points
    return mean, (points - mean).T * psf.ravel() @ (points - mean)


def bell(shape, deviations, shift=0):
    points = np.indices(shape).T - np.array(shape) // 2 - shift
    return np.exp(-0.5 * ((points / deviations) ** 2).sum(axis=-1)).T


def half_width(profile, step):
    """The full width at half maximum of a profile that peaks in its middle."""
    half = profile[len(profile) // 2 :] / profile.max()
    end = np.argmax(half < 0.5) + 1
    return 2 * step * np.interp(0.5, half[:end][::-1], np.arange(end)[::-1])


def test_a_disc_is_flat_and_has_the_variance_of_a_disc():
    disc = point_spread(disc=5.3).kernel(ROOMY)
    assert disc[5, 5] == pytest.approx(1 / (np.pi * 5.3**2), rel=1e-3)
    np.testing.assert_allclose(moments(disc)[1], (5.3**2 / 4 + 1 / 12) * np.eye(2), atol=0.03)


@pytest.mark.parametrize("angle", [0, 30, 90, -60])
def test_a_motion_runs_anticlockwise_from_the_right(angle):
    mean, covariance = moments(point_spread(motion=(21, angle)).kernel(ROOMY))
    heading = np.array([-np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    np.testing.assert_allclose(mean, 0, atol=1e-9)
    np.testing.assert_allclose(covariance, 21**2 / 12 * np.outer(heading, heading), atol=0.3)


@pytest.mark.parametrize("options", [{"disc": 0.1}, {"motion": 0.5}])
def test_a_blur_within_one_pixel_is_none(options):
    assert point_spread(**options).kernel(ROOMY).tolist() == [[1]]


def test_a_gaussian_in_a_volume_is_round_in_space():
    psf = point_spread(blur=2).kernel((40, 40, 40), (2, 1, 1))
    np.testing.assert_allclose(moments(psf)[1], np.diag([1, 4, 4]), atol=0.01)


@pytest.mark.parametrize("offset", [100, 2000])
@pytest.mark.parametrize("noisy", [False, True])
def test_a_pedestal_is_removed(offset, noisy):
    clean = bell((31, 31), 1.5)
    counts = 3000 * clean + offset
    psf = Measured.of(np.random.default_rng(1).poisson(counts) if noisy else counts)
    level = float(psf.notices[0].split()[5])
    assert level == pytest.approx(offset, rel=0.02)
    assert np.trace(moments(psf.values)[1]) == pytest.approx(2 * 1.5**2, rel=0.1)


@pytest.mark.parametrize(
    "psf",
    [
        np.ones((9, 9)),
        bell((7, 7), 3),
        bell((15, 15), 4),
        bell((9, 9), 10),
        bell((1, 21), 8),
        1 / (1 + np.sum((np.indices((25, 25)) - 12) ** 2, axis=0) / 4) ** 1.5,
        np.random.default_rng(0).random((11, 11)),
        point_spread(disc=4).kernel(ROOMY),
        Microscope(1.4, 1.515, 0.52).psf((0.2, 0.08, 0.08), (15, 29, 29)),
    ],
)
def test_a_psf_whose_tail_reaches_the_rim_is_left_alone(psf):
    measured = Measured.of(psf, volume=psf.ndim == 3, negative=False)
    assert measured.notices == ()
    np.testing.assert_allclose(measured.values, psf / psf.sum(), rtol=1e-6)


def test_a_measured_psf_may_be_deeper_and_wider_than_the_stack():
    psf = bell((41, 31, 15), (9, 5, 1))
    kernel = Measured.of(psf, volume=True).kernel((6, 10, 40))
    np.testing.assert_allclose(kernel, psf[15:26, 6:25] / psf[15:26, 6:25].sum())


def test_every_slice_of_a_widefield_psf_holds_the_same_light():
    psf = Microscope(1.0, 1.33, 0.5).psf((0.4, 0.15, 0.15), (30, 99, 99))
    light = psf.sum(axis=(1, 2))
    assert len(psf) == 59
    np.testing.assert_allclose(light[15:-15], light[29], rtol=0.03)


def test_a_bead_is_centred():
    bead = 2000 * bell((24, 40, 40), (2, 1.5, 1.5), shift=(2.4, -5.3, 3)) + 100
    psf = Measured.of(np.random.default_rng(0).poisson(bead), volume=True, negative=False)
    mean, covariance = moments(psf.values)
    np.testing.assert_allclose(mean, 0, atol=0.1)
    np.testing.assert_allclose(np.diag(covariance), [4, 2.25, 2.25], rtol=0.1)
    assert "moving it -2.4, 5.3, -3 voxels" in psf.notices[1]


def test_only_noise_may_be_negative():
    clean = bell((31, 31), 1.5)
    noisy = clean + np.random.default_rng(0).normal(0, 0.005, clean.shape)
    assert Measured.of(noisy, negative=False).values.min() == 0
    for psf in -clean, clean - 0.2 * ndimage.shift(clean, 6), [-1, 4, -1]:
        with pytest.raises(OptionError, match="negative"):
            Measured.of(psf, negative=False)


@pytest.mark.parametrize(("aperture", "index"), [(0.3, 1.0), (0.8, 1.33), (1.4, 1.515)])
def test_the_computed_psf_has_the_known_widths(aperture, index):
    wavelength = 0.5
    axial = wavelength / (index - np.sqrt(index**2 - aperture**2))
    voxel = (axial / 16, *[wavelength / aperture / 16] * 2)
    wide, confocal = (
        Microscope(aperture, index, wavelength, pinhole).psf(voxel, (21, 17, 17))
        for pinhole in (False, True)
    )
    # The Airy pattern is the limit of a small aperture. A wide one is a few per cent narrower.
    slack = 0.01 if aperture < 0.5 else 0.05
    across, along = wide[20, 16], wide[:, 16, 16]
    assert half_width(across, voxel[2]) == pytest.approx(0.514 * wavelength / aperture, rel=slack)
    assert np.argmin(across[16:30]) / 16 == pytest.approx(0.61, abs=0.05)
    assert half_width(along, voxel[0]) == pytest.approx(0.886 * axial, rel=slack)
    assert half_width(confocal[20, 16], 1) / half_width(across, 1) == pytest.approx(0.72, abs=0.01)
