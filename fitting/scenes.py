"""Scenes without noise, as red, green and blue from 0 to 1, enlarged by `zoom`."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from fitting import photographs, shapes
from fitting.tools import Picture, blur, field, log_uniform, mixed, normal

Scene = Callable[[Generator, int, float], Picture]


def _zoomed(make: Callable[[Generator, int], Picture]) -> Scene:
    def scene(rng: Generator, size: int, zoom: float) -> Picture:
        picture = make(rng, round(size / max(zoom, 0.5))).astype(np.float32).clip(0, 1)
        return photographs.scaled(rng, picture, size)

    return scene


specimen, phantom, crystal = map(_zoomed, (shapes.specimen, shapes.phantom, shapes.crystal))
dead_leaves, heap, _chart, _drawing = map(
    _zoomed, (shapes.dead_leaves, shapes.heap, shapes.chart, shapes.drawing)
)


def chart(rng: Generator, size: int, zoom: float) -> Picture:
    return _chart(rng, size, zoom if rng.random() < 0.3 else 1)


def drawing(rng: Generator, size: int, zoom: float) -> Picture:
    return _drawing(rng, size, zoom if rng.random() < 0.5 else 1)


def stars(rng: Generator, size: int, zoom: float) -> Picture:
    """The one scene whose values may exceed 1."""
    tint = np.exp(rng.normal(0, 0.15, (3, 1, 1)))
    return np.asarray(shapes.stars(rng, size) * tint, np.float32)


def natural(rng: Generator, size: int, zoom: float) -> Picture:
    """A photograph or a likeness of one. Part of it may be out of focus."""

    def view() -> Picture:
        if rng.random() < 0.08:
            return _graded(rng, dead_leaves(rng, size, zoom))
        return _graded(rng, photographs.view(rng, size, zoom, rng.choice([1, 1, 2, 4])))

    scene = view()
    if zoom < 1.7 and rng.random() < 0.15:
        cloth = _cover(rng, size) * log_uniform(rng, 0.08, 0.6) * shapes.weave(rng, size)
        scene = (scene * (1 + cloth)).clip(0, 1)
    if rng.random() < 0.25:
        scene += _cover(rng, size) * (blur(view(), log_uniform(rng, 0.3, 4)) - scene)
    return scene


def indoor(rng: Generator, size: int, zoom: float) -> Picture:
    """Surfaces whose texture varies in brightness but hardly in hue, often in dim light."""
    choose = rng.choice(4, p=[0.62, 0.08, 0.18, 0.12])
    scene = (natural, textured, chart, drawing)[choose](rng, size, zoom)
    if choose > 1:  # Printed and painted things have a little relief.
        relief = natural(rng, size, zoom)
        scene = blur(scene + 0.6 * rng.random() ** 2 * (relief - scene), rng.uniform(0.5, 1.6))
    brightness = scene.mean(axis=0) + 0.02
    hue = blur(scene / brightness, log_uniform(rng, 0.7, 6))
    hue += rng.uniform(0, 0.7) * (hue.mean(axis=(1, 2), keepdims=True) - hue)
    return np.asarray(hue * brightness ** rng.uniform(1, 1.6)).clip(0, 1)


def textured(rng: Generator, size: int, zoom: float) -> Picture:
    """Fine texture over most or all of the picture, such as fur, gravel or foliage."""
    if rng.random() < 0.3:
        scene = heap(rng, size, zoom)
    else:
        scene = photographs.view(rng, size, zoom, rng.choice([4, 8, 16]))
        scene += rng.uniform(0, 1) * (scene.mean(axis=(1, 2), keepdims=True) - blur(scene, 5))
    mean = scene.mean(axis=(1, 2), keepdims=True)
    scene = _graded(rng, mean + log_uniform(rng, 0.4, 1.8) * (scene - mean))
    if rng.random() < 0.25:
        scene += _cover(rng, size) * (natural(rng, size, zoom) - scene)
    return scene


def fine(rng: Generator, size: int, zoom: float) -> Picture:
    """An even texture that changes from pixel to pixel, and so has much the spectrum of noise.

    Each part of it takes every second or fourth pixel of one scene, as a phase of a mosaic does.
    """
    if rng.random() < 0.5:
        scene, step = heap(rng, size, zoom), rng.choice([1, 2, 2, 4, 4])
    else:
        scene, step = photographs.view(rng, size, zoom, 24), rng.choice([1, 1, 2, 2, 4])
    detail = scene - rng.uniform(0.7, 1) * blur(scene, log_uniform(rng, 4, 16) * step**0.7)
    detail -= detail.mean(axis=(1, 2), keepdims=True)
    detail /= (blur(np.square(detail).mean(axis=0), 10) + 1e-4) ** rng.uniform(0, 0.5)
    parts = [
        [np.rot90(detail[:, y::step, x::step], int(rng.integers(4)), (1, 2)) for x in range(step)]
        for y in range(step)
    ]
    colour = rng.uniform(0.3, 0.65) * np.exp(rng.normal(0, 0.15, (3, 1, 1)))
    picture = colour + log_uniform(rng, 0.04, 0.2) * np.block(parts) / detail.std()
    return np.asarray(picture, np.float32).clip(0, 1)


def detailed(rng: Generator, size: int, zoom: float) -> Picture:
    """A scene that is sharp to the last pixel, as a photograph is after it has been reduced.

    Such a photograph counts as clean even with a faint grain, so that is part of the scene.
    """
    scene = (natural if rng.random() < 0.6 else textured)(rng, size, zoom)
    scene += rng.uniform(0, 1.1) ** 2 * (scene - blur(scene, rng.uniform(0.5, 1)))
    if rng.random() < 0.3:
        grain = normal(rng, (size, size)) + rng.uniform(0, 0.6) * normal(rng, scene.shape)
        grain = blur(grain, (rng.uniform(0.2, 0.7), rng.uniform(0.2, 0.7)))
        scene += rng.uniform(0.5, 2) / 255 * grain / grain.std()
    return scene.clip(0, 1)


def scanned(rng: Generator, size: int, zoom: float) -> Picture:
    """A reduced scan of film. Its grain has hardly any colour, and belongs to the picture."""
    scene = (natural if rng.random() < 0.6 else textured)(rng, size, zoom)
    grain = normal(rng, (size, size)) + rng.uniform(0, 0.3) * normal(rng, scene.shape)
    grain = blur(grain, (rng.uniform(0.2, 0.6), rng.uniform(0.2, 0.6)))
    scene += rng.uniform(0.8, 2.6) / 255 * grain / grain.std()
    scene += rng.uniform(0.2, 1.2) * (scene - blur(scene, rng.uniform(0.5, 0.9)))
    return scene.clip(0, 1)


def _cover(rng: Generator, size: int) -> Picture:
    return np.asarray(np.clip(field(rng, size, 4.5) * 20 + rng.normal(0, 10), 0, 1), np.float32)


def _graded(rng: Generator, scene: Picture) -> Picture:
    """The same scene with other colours, tones and contrast."""
    if rng.random() < 0.4:
        scene = scene[rng.permutation(3)]
    if rng.random() < 0.6:  # Few pictures have their colours as sharp as a reduced one has.
        grey = scene.mean(axis=0)
        scene = grey + blur(scene - grey, rng.uniform(0.5, 1.5))
    saturation = rng.uniform(0.5, 1.3)
    scene = mixed(saturation * np.eye(3) + (1 - saturation) / 3, scene)
    scene = scene.clip(0, 1) ** log_uniform(rng, 0.7, 1.4)
    contrast = rng.uniform(0.5, 1) ** rng.uniform(0, 1.5)
    return np.asarray(scene * contrast + (1 - contrast) * rng.random(), np.float32)
