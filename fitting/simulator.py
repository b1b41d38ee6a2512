"""Noisy pictures as users have them: a scene, a source of noise, blemishes, and a file format."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from fitting import camera, scenes, sources
from fitting.scenes import Scene
from fitting.tools import Picture, log_uniform, resized
from tvcli.picture.layout import JpegTables

SIZE = 256
MARGIN = 16
"""The scene is this much larger, so that the picture can be cut off the grid of a JPEG."""

Source = Callable[[Picture, Generator, Generator], sources.Pair]


@dataclass(frozen=True)
class Kind:
    """A kind of picture. `colour`, `jpeg`, `rounded`, `enlarged` and `volume` are shares of it."""

    share: float
    """How common this kind is, beside the others."""
    source: Source
    scenes: tuple[Scene, ...]
    zoom: tuple[float, float] = (0.5, 1.6)
    colour: float = 0.35
    jpeg: float = 0.0
    rounded: float = 0.5
    """Rounded and clipped to 8 bits."""
    enlarged: float = 0.0
    qualities: tuple[int, int, int] = (45, 80, 98)
    """The least, the commonest and the greatest quality of a JPEG."""
    volume: float = 0.05


NATURAL, DETAILED, TEXTURED = (scenes.natural,), (scenes.detailed,), (scenes.textured,)
FINE = (scenes.fine,)
DRAWN = scenes.chart, scenes.drawing
ANY = (*NATURAL * 8, *TEXTURED, scenes.specimen, scenes.phantom, *DRAWN)
PHOTOGRAPHED = (*NATURAL * 2, *[scenes.indoor] * 3)
BODY = scenes.phantom, scenes.phantom, scenes.specimen, scenes.natural
GLOWING = (scenes.specimen,) * 3 + NATURAL
KINDS = {
    "camera": Kind(230, camera.photograph, PHOTOGRAPHED, (1, 4), 0.93, 0.6, 1, 0.1),
    "textured camera": Kind(40, camera.photograph, TEXTURED, (0.8, 2.5), 0.93, 0.6, 1),
    "white": Kind(170, sources.white, NATURAL * 3 + DETAILED, (0.6, 1.8), 0.45, rounded=0.3),
    "white, saved": Kind(35, sources.white, ANY, jpeg=0.6, enlarged=0.5),
    "white drawing": Kind(45, sources.white, (*DRAWN, *DRAWN, scenes.phantom)),
    "white texture": Kind(35, sources.white, TEXTURED * 5 + FINE, (0.5, 1.4), 0.2),
    "faint": Kind(35, sources.faint, TEXTURED + DETAILED, (0.4, 1.2), 0.2, rounded=0.8),
    "fine texture": Kind(55, sources.faint, FINE, (0.7, 1.6), 0.15, rounded=0.8),
    "photons": Kind(35, sources.photons, (scenes.specimen, *NATURAL), colour=0.15, enlarged=0.1),
    "microscope": Kind(70, sources.microscope, GLOWING, (0.6, 2), 0, rounded=0.8, volume=0.15),
    "stabilised": Kind(25, sources.stabilised, GLOWING + NATURAL * 2, colour=0.1, rounded=0),
    "speckle": Kind(10, sources.speckle, ANY, colour=0, rounded=0.2),
    "stars": Kind(40, sources.sky, (scenes.stars,), colour=0.1, rounded=0.1),
    "smeared": Kind(55, sources.smeared, ANY, (0.6, 2.5), jpeg=0.1),
    "tomography": Kind(15, sources.tomography, BODY[:3], colour=0, rounded=0, volume=0.3),
    "resonance": Kind(10, sources.resonance, BODY, colour=0, rounded=0.3, volume=0.3),
    "blurred": Kind(20, sources.blurred, NATURAL + DETAILED, colour=0.15),
    "crystal": Kind(16, sources.faint, (scenes.crystal,), (1, 1), 0, rounded=0, volume=0.7),
    "clean": Kind(35, sources.none, (*ANY, *DRAWN, scenes.crystal), (0.45, 1.6), 0.5, 0.2, 0.9),
    "scan": Kind(25, sources.none, (scenes.scanned,), (0.5, 1.1), 0.65, 0.5, 1, 0, (70, 85, 95)),
    "clean detail": Kind(
        35, sources.none, DETAILED * 2 + TEXTURED + FINE, (0.5, 1.3), 0.6, 0.15, 0.95
    ),
    "coarse JPEG": Kind(
        70, sources.none, NATURAL * 3 + DETAILED * 2 + DRAWN, colour=0.75, jpeg=1,
        qualities=(5, 15, 80),
    ),
}  # fmt: skip


SURVEY_KINDS = KINDS | {
    "clean drawing": Kind(70, sources.none, (scenes.drawing,), (0.6, 1.5), 0.3, 0.2, 0.95),
    "faint drawing": Kind(25, sources.faint, (scenes.drawing,), (0.6, 1.5), 0.3),
    "smeared drawing": Kind(25, sources.smeared, DRAWN),
    "monochrome": Kind(30, sources.monochrome, ANY, colour=1, jpeg=0.15),
    "scanner": Kind(20, sources.tomography, (scenes.phantom,), colour=0, rounded=0),
}
"""The survey needs more of the pictures whose spectra mislead. The U-Net sees luma alone where
the noise is monochrome."""


class Frame(NamedTuple):
    """Pictures on the 8-bit scale, with one colour or three."""

    noisy: Picture
    clean: Picture
    """What a perfect denoiser would give."""
    noise: Picture
    """What chance added to the picture. A JPEG's own error and hot pixels are not part of it."""
    compressed: bool
    jpeg: JpegTables | None
    """The tables, where the picture is still in its JPEG file."""


def simulate(kind: Kind, rng: Generator, depth: int = 1) -> list[Frame]:
    """The planes of a stack, whose scene drifts as in a time-lapse, or changes as along Z."""
    zoom = log_uniform(rng, *kind.zoom)
    zoom = 1 if abs(zoom - 1) < 0.15 else zoom  # Resampling would soften the finest detail.
    make = kind.scenes[rng.integers(len(kind.scenes))]
    views = [make(rng, SIZE + MARGIN, zoom)]
    if depth > 1 and (rng.random() < 0.5 and make is not scenes.crystal):
        motion = rng.choice([0, 0.3, 1, 3]) * rng.normal(size=2)
        views += [
            ndimage.shift(views[0], (0, *(k * motion)), order=1, mode="reflect")
            for k in range(1, depth)
        ]
    elif depth > 1:
        views += [make(rng, SIZE + MARGIN, zoom) for _ in range(2)]
        places = 1 + (np.arange(depth) - depth / 2 + rng.normal()) / log_uniform(rng, 1.5, 10)
        shares = np.exp(-2 * np.subtract.outer(places, range(3)) ** 2).astype(np.float32)
        views = list(np.tensordot(shares / shares.sum(axis=1, keepdims=True), views, 1))
    settings = int(rng.integers(1 << 32))
    frames = [_record(kind, view, np.random.default_rng(settings), rng) for view in views]
    if depth > 1 and rng.random() < 0.15:  # Slices that overlap or were interpolated share noise.
        stack = np.array([frame[:3] for frame in frames])
        stack = ndimage.gaussian_filter1d(stack, rng.uniform(0.4, 0.75), axis=0)
        return [
            frame._replace(noisy=noisy, clean=clean, noise=noise)
            for (noisy, clean, noise), frame in zip(stack, frames, strict=True)
        ]
    return frames


def _record(kind: Kind, scene: Picture, rng: Generator, chance: Generator) -> Frame:
    colours = slice(None) if rng.random() < kind.colour else slice(1, 2)
    is_camera = kind.source is camera.photograph
    pair = kind.source(scene if is_camera else scene[colours], rng, chance)
    noisy, clean = 255 * np.array(pair, np.float32)[:, colours if is_camera else slice(None)]
    compressed, jpeg = rng.random() < kind.jpeg, None
    if compressed or rng.random() < kind.rounded:
        noisy, clean = np.rint(noisy).clip(0, 255), clean.clip(0, 255)
        clean = noisy if kind.source is sources.none else clean
    # The picture without noise goes the same way as the noisy one.
    both = np.array([noisy, clean])
    if compressed and is_camera:
        both, jpeg = _compress(both, int(rng.integers(88, 99)), int(rng.integers(1, 3)))
    if compressed and (not is_camera or rng.random() < 0.6):  # An editor saves the picture again.
        quality = round(rng.triangular(*kind.qualities))
        both, jpeg = _compress(both, quality, rng.choice([0, 2, 2, 2]))
    pictures = np.array([both[0], clean, both[0] - both[1]])

    shifted = rng.random() < 0.2
    if rng.random() < kind.enlarged:
        pictures, shifted = _enlarge(pictures, rng), True
    if shifted or rng.random() < (0.7 if kind.qualities[0] > 60 else 0.15):
        jpeg = None
        if kind.source is sources.none and compressed and quality > 60:
            pictures[1] = pictures[0]  # Nothing shows that the picture was ever better.
    top, left = rng.integers(MARGIN, size=2) * shifted
    pictures = pictures[..., top : top + SIZE, left : left + SIZE]
    if not compressed:
        _blemish(pictures, rng, kind.source is not sources.none)
    return Frame(pictures[0], pictures[1], pictures[2], compressed, jpeg)


def _enlarge(pictures: Picture, rng: Generator) -> Picture:
    size = pictures.shape[-1]
    part = size // 2 if rng.random() < 0.4 else round(size / log_uniform(rng, 1.1, 3.5))
    method = Image.Resampling[rng.choice(["NEAREST", "BILINEAR", "BICUBIC", "LANCZOS", "LANCZOS"])]
    return np.array([resized(each[:, :part, :part], size, method) for each in pictures])


def _blemish(pictures: Picture, rng: Generator, has_sensor: bool) -> None:
    """Add what is not noise to the noisy picture, the clean one and the noise."""
    rows, columns = np.indices((SIZE, SIZE))
    distance = np.hypot(rows - rng.uniform(0, SIZE), columns - rng.uniform(0, SIZE))
    choice = rng.random()
    if choice < 0.1 and has_sensor:  # Hot pixels, and perhaps dead ones.
        shape = rng.choice([1, pictures.shape[1]]), SIZE, SIZE
        hot = rng.random(shape) < log_uniform(rng, 1e-4, 3e-3)
        heights = 6 * pictures[2].std() * log_uniform(rng, 3, 500) ** rng.random(shape)
        pictures[0] += hot * heights * np.where(rng.random(shape) < rng.choice([0, 0.3]), -1, 1)
    elif 0.1 < choice < 0.13:  # A lamp.
        width = log_uniform(rng, 1, 8)
        pictures[:2] += log_uniform(rng, 300, 1e4) * np.exp(-np.square(distance / width))
    elif 0.13 < choice < 0.18:  # An empty background.
        outside = distance > rng.uniform(0.5, 1) * SIZE
        pictures[:2, :, outside] = rng.choice([0, pictures[0].min(), 255])
        pictures[2, :, outside] = 0


def _compress(pictures: Picture, quality: int, subsampling: int) -> tuple[Picture, JpegTables]:
    """`subsampling` is 0 for none, 1 along rows, and 2 along both axes."""
    decoded = []
    for picture in pictures:
        file = io.BytesIO()
        pixels = np.moveaxis(np.rint(picture), 0, -1).astype(np.uint8).squeeze()
        Image.fromarray(pixels).save(file, "JPEG", quality=quality, subsampling=int(subsampling))
        image = Image.open(file, formats=["JPEG"])
        decoded.append(np.moveaxis(np.atleast_3d(np.asarray(image, np.float32)), -1, 0))
    steps = [tuple(table) for table in image.quantization.values()]  # type: ignore[attr-defined]
    factors = ((1, 1), (1, 2), (2, 2))[subsampling if len(steps) > 1 else 0]
    return np.array(decoded), JpegTables((*steps, *steps[1:]), factors)
