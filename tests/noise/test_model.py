import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

from tests.images import noisy
from tests.noise.channels import channel
from tvcli.noise import Noise
from tvcli.noise.model import FREQUENCIES

ALONG_ROWS = Noise(2.0, spectrum=np.tile(np.exp(-8 * FREQUENCIES**2), (len(FREQUENCIES), 1)))


def test_the_power_has_a_mean_of_one_and_broadcasts():
    waves = np.linspace(0, 1, 200)
    for noise in (ALONG_ROWS, Noise(1.0)):
        power = noise.power(waves[:, None], waves)
        assert (power.shape, power.mean()) == ((200, 200), pytest.approx(1, rel=0.01))


def test_drawn_noise_has_the_spectrum():
    drawn = ALONG_ROWS.draw((256, 256))
    along, down = np.mean(drawn[:, 1:] * drawn[:, :-1]), np.mean(drawn[1:] * drawn[:-1])
    assert drawn.var() == pytest.approx(1, abs=0.03)
    assert (along / 2, down) == pytest.approx((ALONG_ROWS.correlation, 0), abs=0.02)


@pytest.mark.parametrize(("peak", "allowed"), [(1, 0.1), (5, 0.1), (50, 0.1), (1000, 0.15)])
def test_the_gain_and_the_offset_of_photon_noise(peak, allowed):
    counts = np.random.default_rng(0).poisson(gaussian_filter(data.camera() / 255, 1) * peak)
    gain, offset = channel(100 + 4.0 * counts).noise.photons()
    assert gain == pytest.approx(4, rel=allowed)
    assert offset == pytest.approx(100, abs=0.05 * 4 * peak)


def test_uniform_noise_is_not_photon_noise():
    assert channel(noisy(data.camera(), 10)).noise.photons() is None
    assert Noise(1.0).photons() is None
