"""The sources of noise. Each takes a scene, and returns it with noise and without.

In each, `rng` chooses the settings and `chance` draws the noise, so that the next plane of a stack
can have the same settings and new noise.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy import stats

from fitting.tools import Picture, blur, field, filtered, log_uniform, normal, radius

Pair = tuple[Picture, Picture]


def none(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    return scene, scene


def white(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    sigma = log_uniform(rng, 5, 55) if rng.random() < 0.85 else log_uniform(rng, 1, 200)
    return scene + sigma / 255 * _flawed(normal(chance, scene.shape), rng, chance), scene


def monochrome(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    """The same noise in all colours, as in a toned print, or as an editor adds it."""
    grain = blur(normal(chance, scene.shape[1:]), rng.choice([0, 0, rng.uniform(0.3, 0.8)]))
    return scene + log_uniform(rng, 4, 40) / 255 * grain / grain.std(), scene


def faint(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    return scene + log_uniform(rng, 0.7, 7) / 255 * normal(chance, scene.shape), scene


def _flawed(grain: Picture, rng: Generator, chance: Generator) -> Picture:
    """Noise that may vary with place, or have bands along the rows or columns of its sensor."""
    size = grain.shape[-1]
    if rng.random() < 0.15:
        grain = grain * np.exp(rng.uniform(0.15, 0.7) * field(rng, size, 7).clip(-1.6, 1.6))
    if rng.random() < 0.14:
        colours = rng.choice([1, len(grain)])
        for shape in rng.permutation([(size, 1), (1, size)])[: rng.choice([1, 1, 2])]:
            bands = blur(normal(chance, (colours, *shape)), rng.choice([0, 0, 0, 0.8]))
            grain = grain + log_uniform(rng, 0.15, 1.5) * bands / bands.std()
    return grain


def blurred(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    """Faint white noise on a blurred scene, whose texture now looks like correlated noise."""
    width = log_uniform(rng, 0.7, 3)
    clean = blur(scene, (width, width * rng.choice([0, rng.random(), 1, 1])))
    return clean + log_uniform(rng, 0.2, 8) / 255 * normal(chance, scene.shape), clean


def photons(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    """Counts of photons, and the noise of reading them."""
    peak = log_uniform(rng, 3, 400) if rng.random() < 0.7 else log_uniform(rng, 0.3, 5000)
    counts = chance.poisson(peak * scene).astype(np.float32)
    if rng.random() < 0.3:  # A multiplier gives each photon a gain of its own.
        counts += rng.uniform(0.2, 0.7) * np.sqrt(counts) * normal(chance, scene.shape)
    if rng.random() < 0.6:
        counts += log_uniform(rng, 0.05, 3) * _flawed(normal(chance, scene.shape), rng, chance)
    return counts / peak, scene


def microscope(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    """Few photons on a pedestal. A slow amplifier, or a colour sensor, spreads each one out."""
    noisy, clean = photons(scene, rng, chance)
    if (choice := rng.random()) < 0.4:
        widths = 0, rng.uniform(0.25, 0.5)
        noisy, clean = blur(noisy, widths), blur(clean, widths)
    elif choice < 0.65:
        width = rng.uniform(0.5, 1.1)
        noisy, clean = (each + 0.88 * (blur(each, width) - each) for each in (noisy, clean))
    gain, pedestal = log_uniform(rng, 0.15, 1), rng.uniform(0, 0.08)
    return pedestal + gain * noisy, pedestal + gain * clean


def stabilised(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    """Photons after Anscombe's transform, or speckle after a logarithm, beside their means."""
    if rng.random() < 0.35:
        looks = log_uniform(rng, 1, 8) if rng.random() < 0.5 else 1
        grain = np.log(chance.gamma(looks, size=scene.shape) + log_uniform(rng, 1e-5, 0.1))
        return scene + (grain - grain.mean()) / rng.uniform(2, 8), scene
    return _anscombe(log_uniform(rng, 0.5, 200) * scene, chance)


def _anscombe(light: Picture, chance: Generator) -> Pair:
    counts, rates = np.arange(100), np.linspace(0, 40, 801)
    means = stats.poisson.pmf(counts, rates[:, None]) @ np.sqrt(counts + 3 / 8)
    mean = np.where(light < 40, np.interp(light, rates, means), np.sqrt(light + 1 / 8))
    return np.sqrt(chance.poisson(light) + 3 / 8) / 10, mean / 10


def speckle(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    """Noise in proportion to the brightness, as in radar and ultrasound."""
    looks, clean = log_uniform(rng, 1, 100), scene ** rng.uniform(1, 2) + 0.02
    return clean * chance.gamma(looks, 1 / looks, scene.shape), clean


def sky(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    """Noise in which the faintest stars are only just seen."""
    sigma, choice = log_uniform(rng, 0.005, 0.014), rng.random()
    if choice < 0.5:
        return scene + sigma * normal(chance, scene.shape), scene
    photons = float(np.median(scene)) / sigma**2
    if choice < 0.75:
        return chance.poisson(photons * scene) / photons, scene
    light = photons * (scene - np.median(scene))
    return _anscombe(light.clip(0) * (3 / (photons * np.median(scene))) ** 0.5 + 3, chance)


def smeared(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    """Noise that is blurred along rows, columns or both, perhaps sharpened, or in stripes."""
    width = log_uniform(rng, 0.4, 1.3) if rng.random() < 0.75 else log_uniform(rng, 1, 2.5)
    widths = rng.permutation([width, width * rng.choice([0, rng.random(), 1, 1])])
    grain = blur(normal(chance, scene.shape), tuple(widths))
    if rng.random() < 0.3:
        grain -= rng.uniform(0, 0.7) * blur(grain, 2 * width)
    grain /= grain.std()
    if rng.random() < 0.4:
        grain += log_uniform(rng, 0.05, 0.7) * normal(chance, scene.shape)
    grain = _flawed(grain, rng, chance)
    if rng.random() < 0.3:  # Film grain is much the same in all colours.
        grain += log_uniform(rng, 0.3, 3) * grain.mean(axis=0)
    if rng.random() < 0.4:
        grain *= np.sqrt(scene + log_uniform(rng, 0.005, 0.3))
    return scene + log_uniform(rng, 3, 35) / 255 * grain / grain.std(), scene


def tomography(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    """Filtered back-projection: the power rises with frequency until the kernel cuts it off."""
    frequency, cutoff = radius(scene.shape[-1]), log_uniform(rng, 0.2, 1.2)
    kernel = np.exp(-((frequency / cutoff) ** rng.uniform(2, 4)))
    grain = filtered(normal(chance, scene.shape), np.sqrt(frequency + 0.02) * kernel)
    # The noise is greatest where the rays have passed through the most matter.
    crossed = scene.mean(axis=1, keepdims=True) + scene.mean(axis=2, keepdims=True)
    grain *= 1 + rng.uniform(0, 2) * blur(scene, 6) + rng.uniform(0, 2) * blur(crossed, 6)
    clean = filtered(scene, kernel)
    noisy = clean + log_uniform(rng, 0.0004, 0.06) * grain / grain.std()
    if rng.random() < 0.5:  # Scanners store whole numbers.
        step = float(np.std(noisy - clean)) * log_uniform(rng, 0.1, 1)
        noisy = step * np.rint(noisy / step)
    return noisy, clean


def resonance(scene: Picture, rng: Generator, chance: Generator) -> Pair:
    """The magnitude of complex data, of which only the lower frequencies may have been measured."""
    measured = radius(scene.shape[-1]) < rng.choice([2, rng.uniform(0.45, 1.1)])
    sigma = log_uniform(rng, 0.005, 0.12)
    real, imaginary = filtered(sigma * normal(chance, (2, *scene.shape)), measured)
    clean = filtered(scene, measured)
    # The mean of the magnitude, to within 1%. No smoothing can remove its bias.
    mean = np.sqrt(clean**2 + real.var() * (1 + (math.pi / 2 - 1) / (1 + clean**2 / real.var())))
    return np.hypot(clean + real, imaginary), mean
