"""Noisy pictures as users have them: a scene, a source of noise, blemishes, and a file format."""

import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from fitting import camera, scenes, sources
from fitting.tools import Picture, log_uniform
from tvcli.picture.layout import JpegTables

SIZE = 256
MARGIN = 8
"""The scene is this much larger, so that the picture can be cut off the grid of a JPEG."""

Scene = Callable[[Generator, int, float], Picture]
Source = Callable[[Picture, Generator, Generator], sources.Pair]


@dataclass(frozen=True)
class Kind:
    """A kind of picture. `colour`, `jpeg` and `rounded` are the shares that have each trait."""

    count: int
    """How many pictures of this kind are simulated."""
    source: Source
    scenes: tuple[Scene, ...]
    zoom: tuple[float, float] = (0.5, 1.6)
    colour: float = 0.25
    jpeg: float = 0.0
    rounded: float = 0.6
    """Rounded and clipped to 8 bits."""


ANY = (*[scenes.natural] * 9, scenes.specimen, scenes.phantom, scenes.drawing)
PHOTOGRAPHED = (*[scenes.natural] * 10, scenes.drawing)
BODY = (scenes.phantom, scenes.phantom, scenes.specimen, scenes.natural)
PLAIN_BODY = (*[scenes.phantom] * 5, scenes.specimen)
DETAILED = (scenes.detailed,)
KINDS = {
    "camera": Kind(1100, camera.photograph, PHOTOGRAPHED, (0.8, 4), 0.85, 0.65, rounded=0.95),
    "white": Kind(600, sources.white, ANY, jpeg=0.2),
    "photons": Kind(400, sources.photons, (scenes.specimen, scenes.natural), colour=0.1),
    "microscope": Kind(500, sources.microscope, (scenes.specimen,), (0.5, 2), 0, rounded=0.8),
    "smeared": Kind(600, sources.smeared, (*ANY, scenes.specimen), (0.5, 2.5), jpeg=0.1),
    "enlarged": Kind(350, sources.enlarged, ANY, (0.5, 1.2), jpeg=0.15, rounded=0.8),
    "tomography": Kind(300, sources.tomography, PLAIN_BODY, colour=0, rounded=0),
    "resonance": Kind(100, sources.resonance, BODY, colour=0, rounded=0.3),
    "clean": Kind(550, sources.none, (*ANY, scenes.drawing), (0.45, 1.5), 0.45, 0.25, 0.95),
    "clean drawing": Kind(250, sources.none, (scenes.drawing,), (0.5, 2), 0.3, 0.25, 0.95),
    "blurred": Kind(300, sources.blurred, (scenes.natural, scenes.detailed), colour=0.15),
    "white chart": Kind(250, sources.white, (scenes.chart,), colour=0.1, rounded=0.4),
    "smeared chart": Kind(250, sources.smeared, (scenes.chart,), colour=0.2, rounded=0.4),
    "indoor camera": Kind(500, camera.photograph, (scenes.indoor,), (0.7, 3), 1, 0.5, rounded=1),
    "detailed camera": Kind(450, camera.photograph, DETAILED, (1, 3), 0.85, 0.5, rounded=0.95),
    "detailed white": Kind(700, sources.white, DETAILED, (0.6, 1.5), 0.15, 0.05, rounded=0.4),
    "detailed smeared": Kind(200, sources.smeared, DETAILED, (1, 2), 0.15, 0.05),
    "detailed enlarged": Kind(150, sources.enlarged, DETAILED, (1, 1.5), 0.15, 0.05),
    "detailed clean": Kind(500, sources.none, DETAILED, (0.6, 1.5), 0.4, 0.2, rounded=0.95),
}


@dataclass(frozen=True)
class Simulated:
    """Pictures on the 8-bit scale, with one colour or three."""

    noisy: Picture
    clean: Picture
    following: Picture | None
    """The next plane, where the picture is part of a stack."""
    compressed: bool
    jpeg: JpegTables | None
    """The tables, where the picture is still in its JPEG file."""


def simulate(kind: Kind, rng: Generator) -> Simulated:
    zoom = log_uniform(rng, *kind.zoom)
    zoom = 1 if abs(zoom - 1) < 0.15 else zoom  # Resampling would soften the finest detail.
    scene = kind.scenes[rng.integers(len(kind.scenes))](rng, SIZE + MARGIN, zoom)
    settings = int(rng.integers(1 << 32))
    noisy, clean, jpeg = _record(kind, scene, np.random.default_rng(settings), rng)
    following = None
    if rng.random() < (0.2 if len(noisy) == 1 else 0.05):
        motion = rng.choice([0, 0.3, 1, 10]) * rng.normal(size=2)
        moved = ndimage.shift(scene, (0, *motion), order=1, mode="reflect")
        following = _record(kind, moved, np.random.default_rng(settings), rng)[0]
        # Interpolated slices and repeated frames share some of their noise, or all of it.
        following += rng.choice([0, 0, 0, rng.random(), rng.random(), 1]) * (noisy - following)
    return Simulated(
        noisy, clean, following, jpeg is not None, jpeg if rng.random() < 0.5 else None
    )


def _record(
    kind: Kind, scene: Picture, rng: Generator, chance: Generator
) -> tuple[Picture, Picture, JpegTables | None]:
    colours = slice(None) if rng.random() < kind.colour else slice(1)
    is_camera = kind.source is camera.photograph
    pair = kind.source(scene if is_camera else scene[colours], rng, chance)
    noisy, clean = (255 * each[colours].astype(np.float32) for each in pair)
    compressed, jpeg = rng.random() < kind.jpeg, None
    if compressed or rng.random() < kind.rounded:
        noisy, clean = np.rint(noisy).clip(0, 255), clean.clip(0, 255)
    if compressed and is_camera:
        noisy, jpeg = _compress(noisy, int(rng.integers(85, 99)), int(rng.integers(1, 3)))
    if compressed and (not is_camera or rng.random() < 0.6):  # An editor saves the picture again.
        noisy, jpeg = _compress(noisy, round(rng.triangular(45, 80, 98)), rng.choice([0, 2, 2, 2]))
    if kind.source is sources.none:
        clean = noisy

    top, left = rng.integers(MARGIN, size=2) * (rng.random() < 0.3)
    both = np.array([noisy, clean])[..., top : top + SIZE, left : left + SIZE]
    if not compressed:
        _blemish(both, rng)
    return both[0], both[1], jpeg


def _blemish(both: Picture, rng: Generator) -> None:
    """Add what is not noise to the noisy and the clean picture alike."""
    rows, columns = np.indices((SIZE, SIZE))
    distance = np.hypot(rows - rng.uniform(0, SIZE), columns - rng.uniform(0, SIZE))
    choice = rng.random()
    if choice < 0.05:  # Hot pixels.
        hot = rng.random((SIZE, SIZE)) < log_uniform(rng, 1e-4, 1e-2)
        both[..., hot] = 255 * log_uniform(rng, 1, 30)
    elif choice < 0.08:  # A lamp.
        both += log_uniform(rng, 300, 1e4) * np.exp(-np.square(distance / log_uniform(rng, 1, 8)))
    elif choice < 0.16:  # An empty background.
        both[..., distance > rng.uniform(0.5, 1) * SIZE] = rng.choice([0, both.min(), 255])


def _compress(picture: Picture, quality: int, subsampling: int) -> tuple[Picture, JpegTables]:
    """`subsampling` is 0 for none, 1 along rows, and 2 along both axes."""
    file = io.BytesIO()
    pixels = np.moveaxis(picture, 0, -1).astype(np.uint8).squeeze()
    Image.fromarray(pixels).save(file, "JPEG", quality=quality, subsampling=int(subsampling))
    image = Image.open(file, formats=["JPEG"])
    steps = [tuple(table) for table in image.quantization.values()]  # type: ignore[attr-defined]
    tables = JpegTables((*steps, *steps[1:]), ((1, 1), (1, 2), (2, 2))[subsampling])
    return np.moveaxis(np.atleast_3d(np.asarray(image, np.float32)), -1, 0), tables
