"""Scenes without noise, as red, green and blue from 0 to 1.

The photographs are those of scikit-image's samples that are CC0 or in the public domain. Its
`camera` is left out, so that tests and benchmarks have a picture that the fit has not seen.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from fitting.tools import Picture, blur, field, log_uniform, mixed, normal, resized

COLOUR_PHOTOGRAPHS = ("astronaut", "chelsea", "coffee", "immunohistochemistry", "rocket")
TEXTURES = ("brick", "grass", "gravel")
OTHER_PHOTOGRAPHS = ("cell", "coins", "hubble_deep_field", "retina", "text")
CANVAS = 512
"""The side of a synthetic scene, from which many views are cut."""
VARIANTS = 150
"""How many scenes of each synthetic kind there are."""


def natural(rng: Generator, size: int, zoom: float) -> Picture:
    """A photograph or a likeness of one, enlarged by `zoom`. Part of it may be out of focus."""
    scene = _natural_view(rng, size, zoom)
    if rng.random() < 0.3:
        behind = blur(_natural_view(rng, size, zoom), log_uniform(rng, 0.3, 4))
        cover = np.clip(field(rng, size, 4.5) * 30 / zoom + rng.normal(0, 10), 0, 1)
        scene += cover * (behind - scene)
    return scene


def indoor(rng: Generator, size: int, zoom: float) -> Picture:
    """Surfaces whose texture varies in brightness but hardly in hue, often in dim light."""
    scene = natural(rng, size, zoom)
    brightness = scene.mean(axis=0) + 0.02
    hue = blur(scene / brightness, log_uniform(rng, 1.5, 8))
    hue += rng.uniform(0, 0.7) * (hue.mean(axis=(1, 2), keepdims=True) - hue)
    return np.asarray(hue * brightness ** rng.uniform(1, 1.8)).clip(0, 1)


def chart(rng: Generator, size: int, zoom: float) -> Picture:
    """A few plain shapes with hard edges on a gradient, as in pictures that are made for tests."""
    count = int(rng.integers(2, 25))
    labels = _shapes(rng, count, log_uniform(rng, 10, 50))[:size, :size]
    colours = rng.uniform(0.1, 0.9, count + 1) + rng.normal(0, 0.1, (3, count + 1))
    ramp = np.tensordot(rng.normal(0, 0.15, 2), np.indices(labels.shape) / size - 0.5, 1)
    return np.asarray(colours[:, labels] + ramp, np.float32).clip(0, 1)


def detailed(rng: Generator, size: int, zoom: float) -> Picture:
    """A scene that is sharp to the last pixel, as a photograph is after it has been reduced.

    Such a photograph counts as clean even with a faint grain, so that is part of the scene.
    """
    scene = _view(rng, _variant(_collage, rng), size, zoom if rng.random() < 0.3 else 1)
    scene = scene[rng.permutation(3)] ** log_uniform(rng, 0.7, 1.4)
    scene += rng.uniform(0, 1.2) ** 2 * (scene - blur(scene, rng.uniform(0.5, 1)))
    if rng.random() < 0.5:
        grain = normal(rng, (size, size)) + rng.uniform(0, 0.6) * normal(rng, scene.shape)
        grain = blur(grain, (rng.uniform(0.2, 0.7), rng.uniform(0.2, 0.7)))
        scene += rng.uniform(0.5, 2.2) / 255 * grain / grain.std()
    return scene.clip(0, 1)


def specimen(rng: Generator, size: int, zoom: float) -> Picture:
    """Glowing cells, fibres and spots on a dark ground."""
    return _view(rng, _variant(_specimen, rng), size, zoom)


def phantom(rng: Generator, size: int, zoom: float) -> Picture:
    """Regions of even density, as in a scan or a test chart."""
    return _view(rng, _variant(_phantom, rng), size, zoom)


def drawing(rng: Generator, size: int, zoom: float) -> Picture:
    """Text, lines and patterns."""
    return _view(rng, _variant(_drawing, rng), size, zoom if rng.random() < 0.4 else 1)


def _natural_view(rng: Generator, size: int, zoom: float) -> Picture:
    if rng.random() < 0.5:
        source = _variant(_dead_leaves, rng)
    else:
        source = _photograph(rng.choice(3 * COLOUR_PHOTOGRAPHS + TEXTURES + OTHER_PHOTOGRAPHS))
    view = _view(rng, source, size, zoom)[rng.permutation(3)]
    saturation = rng.uniform(0.4, 1.3)
    view = mixed(saturation * np.eye(3) + (1 - saturation) / 3, view)
    view = view.clip(0, 1) ** log_uniform(rng, 0.65, 1.5)
    contrast = rng.uniform(0.5, 1) ** rng.uniform(0, 2)
    return np.asarray(view * contrast + (1 - contrast) * rng.random())


def _view(rng: Generator, source: Picture, size: int, zoom: float) -> Picture:
    """A square of `size` pixels from anywhere in `source`, turned at random."""
    side = min(round(size / zoom), *source.shape[1:])
    top, left = (rng.integers(length - side + 1) for length in source.shape[1:])
    view = source[:, top : top + side, left : left + side]
    view = view if side == size else resized(view, size).clip(0, 1)
    return np.rot90(np.broadcast_to(view, (3, size, size)), int(rng.integers(4)), (1, 2)).copy()


@cache
def _photograph(name: str) -> Picture:
    pixels = np.moveaxis(np.atleast_3d(getattr(data, name)()), -1, 0)
    return np.asarray(pixels / np.float32(255))


def _variant(kind: Callable[[Generator], Picture], rng: Generator) -> Picture:
    return _made(kind, int(rng.integers(VARIANTS)))


@cache
def _made(kind: Callable[[Generator], Picture], seed: int) -> Picture:
    return kind(np.random.default_rng(seed)).astype(np.float32).clip(0, 1)


def _shapes(rng: Generator, count: int, smallest: float) -> Picture:
    """The number of the topmost shape at each pixel. Small shapes are the commonest."""
    labels = Image.new("I", (CANVAS, CANVAS))
    pen = ImageDraw.Draw(labels)
    sizes = np.minimum(smallest / np.sqrt(rng.random(count)), CANVAS / 2)
    for label, size in enumerate(sizes, 1):
        corners = rng.choice([3, 4, 4, 40])
        turn = np.exp(2j * np.pi * (np.arange(corners) + 0.5) / corners)
        stretch = log_uniform(rng, 1, 6) if rng.random() < 0.4 else 1
        outline = size * (turn.real * stretch + 1j * turn.imag / stretch)
        outline *= np.exp(1j * rng.uniform(0, 7) * (rng.random() < 0.8))
        outline += complex(*rng.uniform(0, CANVAS, 2))
        pen.polygon([(point.real, point.imag) for point in outline], label)
    return np.asarray(labels)


def _dead_leaves(rng: Generator) -> Picture:
    """Shapes that hide one another, each with a colour, shading and a texture of its own."""
    smallest = log_uniform(rng, 2.5, 70)
    count = min(3000, round(rng.uniform(0.3, 1.5) * (CANVAS / smallest) ** 2 / 8) + 3)
    labels = _shapes(rng, count, smallest)
    colours = rng.uniform(0.03, 0.95, count + 1) ** 1.3
    colours = colours * np.exp(rng.normal(0, log_uniform(rng, 0.05, 0.5), (3, count + 1)))
    textures = np.array([_texture(rng) for _ in range(3)])
    texture = np.take_along_axis(textures, rng.integers(3, size=count + 1)[labels][None], 0)
    roughness = log_uniform(rng, 0.004, 0.25) * np.exp(rng.normal(0, 1, count + 1))
    tint = 1 + rng.normal(0, 0.15, (3, count + 1))
    shading = rng.uniform(0, 0.4, count + 1)[labels] * field(rng, CANVAS, 4.5)
    relief = shading + (tint * np.minimum(roughness, 0.5))[:, labels] * texture
    return blur((colours[:, labels] * np.exp(relief)).astype(np.float32), rng.uniform(0.4, 0.8))


def _texture(rng: Generator) -> Picture:
    """A pattern of unit variance: a photographed surface, a weave, or a random relief."""
    choice = rng.random()
    if choice < 0.35:
        quarter = _view(rng, _photograph(rng.choice(TEXTURES)), 256, log_uniform(rng, 0.5, 1))[0]
        texture = np.pad(quarter, (0, CANVAS - 256), "symmetric")
    elif choice < 0.45:
        phase = np.tensordot(rng.normal(0, 0.8, 2), np.indices((CANVAS, CANVAS)), 1)
        texture = np.sin(phase + 4 * field(rng, CANVAS, 4))
    else:
        texture = field(rng, CANVAS, rng.uniform(1.3, 3))
        texture = blur(texture, (rng.choice([0, 0, 3]), 0))
        texture *= np.exp(rng.uniform(0, 0.7) * field(rng, CANVAS, 2.5))
    return np.asarray((texture - texture.mean()) / texture.std())


def _collage(rng: Generator) -> Picture:
    """Large regions that each show a reduced scene, a fine weave, or nothing."""
    count = int(rng.choice([0, 3, 10, 30]))
    regions = rng.choice(3, count + 1, p=rng.dirichlet([2, 1, 1]))[_shapes(rng, count, 50)]
    regions *= count > 0
    phase = np.tensordot(rng.normal(0, 1.3, 2), np.indices((CANVAS, CANVAS)), 1)
    weave = np.sin(phase + log_uniform(rng, 2, 40) * field(rng, CANVAS, 4.5))
    plain = rng.uniform(0.2, 0.8) + rng.normal(0, 0.06, (3, 1, 1)) + 0.05 * field(rng, CANVAS, 4)
    plain *= 1 + rng.choice([0, 0.1, 0.3]) * weave
    return np.asarray(np.choose(regions, [_reduced(rng), _reduced(rng), plain]))


def _reduced(rng: Generator) -> Picture:
    """A photograph at a fraction of its size, mirrored out to fill the canvas."""
    names = 2 * COLOUR_PHOTOGRAPHS + 4 * TEXTURES + OTHER_PHOTOGRAPHS
    source = _photograph(rng.choice(names)) if rng.random() < 0.75 else _variant(_dead_leaves, rng)
    height, width = source.shape[1:]
    box = 0, 0, width * rng.uniform(0.5, 1), height * rng.uniform(0.5, 1)
    side = round(min(height, width, CANVAS) / log_uniform(rng, 1.3, 4))
    small = resized(source, side, box, Image.Resampling[rng.choice(["LANCZOS", "BOX"])])
    small = small + (log_uniform(rng, 0.3, 1.2) - 1) * (small - blur(small, 8))
    small = small * np.exp(rng.normal(0, 0.15, (3, 1, 1)))
    whole = np.pad(small, [(0, 0), (0, CANVAS - side), (0, CANVAS - side)], "symmetric")
    return np.asarray(whole * np.exp(rng.uniform(0, 0.4) * field(rng, CANVAS, 3.5)))


def _specimen(rng: Generator) -> Picture:
    cells = np.clip(4 * (field(rng, CANVAS, rng.uniform(3.5, 5)) - rng.uniform(-1, 1.3)), 0, 1)
    body = np.exp(rng.uniform(0.1, 0.7) * field(rng, CANVAS, rng.uniform(2, 3.2)))
    fibres = np.exp(-np.square(field(rng, CANVAS, rng.uniform(3.3, 4.5)) * log_uniform(rng, 4, 20)))
    spots = (rng.random(cells.shape) < log_uniform(rng, 1e-4, 1e-2)) * 30 * rng.random(cells.shape)
    parts = rng.dirichlet([0.7] * 3)
    glow = cells * body * (parts[0] + 3 * parts[1] * fibres) + parts[2] * spots * (cells + 0.1)
    glow = blur(glow, log_uniform(rng, 0.6, 2.2))[None]
    return np.asarray(glow / np.quantile(glow, 0.999) + log_uniform(rng, 0.002, 0.1))


def _phantom(rng: Generator) -> Picture:
    count = round(log_uniform(rng, 3, 120))
    labels = _shapes(rng, count, log_uniform(rng, 12, 60))
    density = 0.4 + rng.normal(0, 1, count + 1) * np.geomspace(0.4, 0.01, count + 1)
    density[0] = rng.choice([0, 0.2])
    tissue = 1 + rng.choice([0, 0.02, 0.1]) * field(rng, CANVAS, rng.uniform(2.5, 5))
    return blur(density[labels] * tissue, rng.choice([0, 0.6, 1.2]))[None]


def _drawing(rng: Generator) -> Picture:
    page = Image.new("L", (CANVAS, CANVAS))
    pen = ImageDraw.Draw(page)
    pen.fontmode = rng.choice(["L", "L", "1"])
    choice = rng.random()
    if choice < 0.6:
        height = round(log_uniform(rng, 8, 36))
        shape = rng.integers(CANVAS // 3, 2 * CANVAS) // height, 2 * CANVAS // height
        letters = rng.choice(list("etaoinshrdlucmfwyp   ABTMQ.,-0147"), shape)
        text = "\n".join(map("".join, letters))
        pen.text((0, 0), text, 255, ImageFont.load_default(height), spacing=rng.uniform(0, 8))
    for _ in range(round(log_uniform(rng, 1, 300)) if choice > 0.45 else 0):
        pen.line(
            rng.uniform(0, CANVAS, 4).tolist(), int(rng.integers(256)), int(rng.integers(1, 4))
        )
    ink = np.asarray(page) / 255
    if choice > 0.85:
        rows, columns = np.indices(ink.shape) // rng.integers(1, 12)
        tile = normal(rng, (int(rng.integers(1, 5)), int(rng.integers(2, 9))))
        pattern = tile[rows % tile.shape[0], columns % tile.shape[1]]
        ink = (rows + columns) % 2 if rng.random() < 0.4 else pattern.clip(0, 1)
    paper, colour = rng.permutation([1 - rng.random(3) ** 3 / 2, rng.random(3) ** 2 / 2])
    return np.asarray(paper[:, None, None] + (colour - paper)[:, None, None] * ink)
