"""A digital camera, from the light on its sensor to the picture that it hands to its encoder."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from fitting.tools import Picture, blur, log_uniform, mixed, normal

YCBCR = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]])


def photograph(scene: Picture, rng: Generator, chance: Generator) -> tuple[Picture, Picture]:
    """One exposure of `scene`, and the mean of very many.

    `rng` chooses the camera and its settings, and `chance` draws the noise.
    """
    # The tone curve is a power of the light plus a toe, which holds down the noise in shadows.
    gamma, toe = rng.uniform(1.9, 2.5), log_uniform(rng, 0.004, 0.1)
    black, white = toe ** (1 / gamma), (1 + toe) ** (1 / gamma)
    light = (black + scene * (white - black)) ** gamma - toe

    # The sensor's colours overlap, and it is most sensitive to green. Undoing both adds noise.
    overlap = rng.uniform(0.15, 0.55)
    to_sensor = (1 - overlap) * np.eye(3) + overlap * rng.dirichlet([4, 8, 4], 3)
    to_sensor /= np.array([[rng.uniform(1.3, 2.4)], [1], [rng.uniform(1.3, 2.6)]])
    balance = 1 / to_sensor.sum(axis=1)
    colour = (np.indices(scene.shape[1:]) % 2).sum(axis=0)
    raw = np.take_along_axis(mixed(to_sensor, light), colour[None], 0)[0].clip(0)
    electrons, read_noise = log_uniform(rng, 60, 4000), log_uniform(rng, 0.7, 3.5)
    noise = np.sqrt(raw * electrons + read_noise**2) / electrons * normal(chance, raw.shape)

    # From here on, the exposure and the mean go through each step side by side.
    mosaics = np.array([raw + noise, raw]) * balance.astype(np.float32)[colour]
    light = _demosaic(mosaics, colour, rng.uniform(0, 1))
    light = mixed(np.linalg.inv(to_sensor * balance[:, None]), light)
    tones = ((light.clip(0, 1) + toe) ** (1 / gamma) - black) / (white - black)
    tones += rng.uniform(0, 0.7) * tones * (1 - tones) * (2 * tones - 1)

    planes = mixed(YCBCR, tones)
    if rng.random() < 0.85:
        scales = [rng.uniform(0.8, 1.6), rng.uniform(1.5, 3)]
        planes[0] = _reduce_noise(planes[0], rng, scales, harsh=rng.random() < 0.3)
    if rng.random() < 0.9:
        smoothing = log_uniform(rng, 0.6, 2.2)
        for plane in planes[1:]:
            plane[...] = blur(plane, smoothing)
        if rng.random() < 0.6:
            seed = rng.integers(1 << 32)
            for plane in planes[1:]:
                plane[...] = _reduce_noise(plane, np.random.default_rng(seed), [2 * smoothing])
    planes[0] = blur(planes[0], rng.uniform(0.3, 0.9))
    planes[0] += rng.uniform(0, 1.5) * (planes[0] - blur(planes[0], rng.uniform(0.7, 1.6)))
    exposure, mean = np.moveaxis(mixed(np.linalg.inv(YCBCR), planes).clip(0, 1), 1, 0)
    return exposure, mean


def _demosaic(mosaics: Picture, colour: Picture, sharpness: float) -> Picture:
    """Interpolate green with the help of the other colours' curvature, and then the differences."""
    kernel = np.zeros((1, 5, 5), np.float32)
    kernel[0, 2] += (cross := [-sharpness / 8, 1 / 4, sharpness / 4, 1 / 4, -sharpness / 8])
    kernel[0, :, 2] += cross
    green = np.where(colour == 1, mosaics, ndimage.correlate(mosaics, kernel, mode="mirror"))
    colours = []
    for index in (0, 2):
        difference = (mosaics - green) * (colour == index)
        for axis in (1, 2):
            difference = ndimage.correlate1d(difference, [0.5, 1, 0.5], axis, mode="mirror")
        colours.append(green + difference)
    return np.array([colours[0], green, colours[1]])


def _reduce_noise(
    pair: Picture, rng: Generator, scales: list[float], harsh: bool = False
) -> Picture:
    """Weaken the detail at each scale where it is no stronger than the noise.

    As in a real camera, plain areas lose much of their noise while edges keep all of theirs.
    """
    threshold, most = log_uniform(rng, 1, 12), rng.uniform(0.35, 0.97)
    if harsh:  # Plain areas are left with next to nothing.
        threshold, most = log_uniform(rng, 2, 10), rng.uniform(0.85, 1)
    result = pair.copy()
    for scale in scales:
        coarse = blur(pair, scale)
        detail = pair - coarse
        variance = float(np.var(detail[0] - detail[1])) + 1e-12
        energy = ndimage.uniform_filter(detail**2, 2 * round(scale) + 3, axes=(1, 2))
        energy[1] += variance  # This is what the camera sees there in an average exposure.
        result -= most * detail / (1 + (energy / (threshold * variance)) ** (4 if harsh else 2))
        pair, most = coarse, most * rng.uniform(0.6 if harsh else 0.2, 1)
    return result
