"""Made-up pictures of a given size, with one colour or three, from 0 to about 1."""

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from fitting.tools import Picture, blur, field, log_uniform, normal


def _labels(rng: Generator, size: int, radii: Picture, stretch: float = 3) -> Picture:
    """The number of the topmost shape at each pixel, for shapes of these radii."""
    count, image = len(radii), Image.new("I", (size, size))
    corners = rng.choice([3, 4, 4, 8, 24], count, p=rng.dirichlet([1] * 5))[:, None]
    turns = np.exp(2j * np.pi * (np.arange(24) * corners // 24 + 0.5) / corners)
    stretches = stretch ** (rng.random((count, 1)) * (rng.random((count, 1)) < 0.7))
    angles = rng.uniform(0, 7) * (rng.random() < 0.7) + rng.choice([0, 0.3, 7, 7]) * rng.random(
        count
    )
    outlines = turns.real * stretches + 1j * turns.imag / stretches
    outlines *= (radii * np.exp(1j * angles))[:, None]
    outlines += size * (rng.random((count, 1)) + 1j * rng.random((count, 1)))
    pen = ImageDraw.Draw(image)
    for label, outline in enumerate(outlines.view(float).tolist(), 1):
        pen.polygon(outline, label)
    return np.asarray(image)


def _radii(rng: Generator, count: int, smallest: float) -> Picture:
    """Small shapes are the commonest."""
    return np.minimum(smallest / np.sqrt(rng.random(count)), 200)


def chart(rng: Generator, size: int) -> Picture:
    """A few plain shapes with hard edges on a gradient, as in pictures that are made for tests."""
    count = int(rng.integers(1, 14))
    labels = _labels(rng, size, _radii(rng, count, log_uniform(rng, 6, 50)))
    colours = rng.uniform(0.1, 0.9, count + 1) + rng.normal(0, 0.1, (3, count + 1))
    ramp = np.tensordot(rng.normal(0, 0.15, 2), np.indices(labels.shape) / size - 0.5, 1)
    shading = ramp + 0.04 * field(rng, size, 7) * (rng.random() < 0.4)
    return np.asarray(colours[:, labels] + shading * (rng.random() < 0.7))


def dead_leaves(rng: Generator, size: int) -> Picture:
    """Shapes that hide one another, each with a colour, shading and a texture of its own."""
    smallest = log_uniform(rng, 2.5, 50)
    count = min(1500, round(rng.uniform(0.3, 1.5) * (size / smallest) ** 2 / 8) + 3)
    labels = _labels(rng, size, _radii(rng, count, smallest), 6)
    colours = rng.uniform(0.03, 0.95, count + 1) ** 1.3
    colours = colours * np.exp(rng.normal(0, log_uniform(rng, 0.05, 0.5), (3, count + 1)))
    textures = np.array([_texture(rng, size) for _ in range(3)])
    texture = np.take_along_axis(textures, rng.integers(3, size=count + 1)[labels][None], 0)
    roughness = log_uniform(rng, 0.004, 0.25) * np.exp(rng.normal(0, 1, count + 1))
    tint = 1 + rng.normal(0, 0.15, (3, count + 1))
    shading = rng.uniform(0, 0.4, count + 1)[labels] * field(rng, size, 4.5)
    relief = shading + (tint * np.minimum(roughness, 0.5))[:, labels] * texture
    return blur((colours[:, labels] * np.exp(relief)).astype(np.float32), rng.uniform(0.4, 0.8))


def weave(rng: Generator, size: int) -> Picture:
    """Stripes or checks that bend as on cloth, from -1 to 1."""
    count = rng.choice([1, 1, 2])
    waves = log_uniform(rng, 0.5, 2.8) * np.exp(7j * rng.random(count))
    rows, columns = np.indices((size, size), np.float32)
    phases = np.multiply.outer(waves.real, rows) + np.multiply.outer(waves.imag, columns)
    bent = np.sin(phases + log_uniform(rng, 0.5, 20) * field(rng, size, 5.5)).mean(axis=0)
    steepness = log_uniform(rng, 0.3, 2)
    return np.asarray(np.tanh(steepness * bent) / np.tanh(steepness), np.float32)


def _texture(rng: Generator, size: int) -> Picture:
    """A pattern of unit variance: a weave, or a random relief."""
    if rng.random() < 0.4:
        texture = weave(rng, size)
    else:
        texture = blur(field(rng, size, rng.uniform(1.5, 3)), (rng.choice([0, 0, 3]), 0))
        texture *= np.exp(rng.uniform(0, 0.7) * field(rng, size, 2.5))
    return np.asarray((texture - texture.mean()) / texture.std(), np.float32)


def heap(rng: Generator, size: int) -> Picture:
    """Pebbles, blades or hairs of one size, which fill the picture and shade one another."""
    radius, stretch = size * log_uniform(rng, 0.01, 0.045), rng.choice([1.3, 1.8, 4, 6])
    count = min(4000, round(0.8 * (size / radius) ** 2))
    labels = _labels(rng, size, radius * np.exp(rng.normal(0, 0.3, count)), stretch)
    height = labels.astype(np.float32) / count
    shadow = blur(np.roll(height, rng.integers(-2, 3, 2), (0, 1)), radius / 3) - height
    shade = np.exp(rng.normal(0, rng.uniform(0.05, 0.4), count + 1))[labels]
    shade *= np.exp(rng.uniform(0, 1) * height - rng.uniform(1, 6) * shadow.clip(0))
    gaps = (labels != np.roll(labels, 1, 0)) | (labels != np.roll(labels, 1, 1))
    shade *= np.exp(rng.uniform(-1.2, 0.3) * gaps + rng.uniform(0, 0.2) * field(rng, size, 1.8))
    hue = np.exp(rng.normal(0, 0.2, (3, 1)) + rng.normal(0, rng.uniform(0, 0.15), (3, count + 1)))
    lit = (hue[:, labels] * shade * rng.uniform(0.25, 0.6) / shade.mean()).astype(np.float32)
    return blur(lit, rng.uniform(0.3, 1))


def specimen(rng: Generator, size: int) -> Picture:
    """Glowing cells, fibres and spots on a dark ground."""
    cells = np.clip(4 * (field(rng, size, rng.uniform(3.5, 5)) - rng.uniform(-1, 1.1)), 0, 1)
    body = np.exp(rng.uniform(0.1, 0.7) * field(rng, size, rng.uniform(2, 3.2)))
    fibres = np.exp(-np.square(field(rng, size, rng.uniform(3.3, 4.5)) * log_uniform(rng, 4, 20)))
    if rng.random() < 0.5:
        radii = _radii(rng, round(log_uniform(rng, 30, 600)), 3)
        fibres = (_labels(rng, size, radii, 12) * 0.618 % 1).astype(np.float32) ** 2
    spots = (rng.random(cells.shape) < log_uniform(rng, 1e-4, 1e-2)) * 30 * rng.random(cells.shape)
    parts = rng.dirichlet([0.7] * 3)
    glow = cells * body * (parts[0] + 3 * parts[1] * fibres) + parts[2] * spots * (cells + 0.1)
    glow = blur(glow.astype(np.float32), log_uniform(rng, 0.7, 2.2))[None]
    glow += rng.choice([0, 0.3, 1]) * blur(glow, 6)  # This is light from out of focus.
    return np.asarray(glow / (np.quantile(glow, 0.999) + 1e-3) + log_uniform(rng, 0.002, 0.1))


def stars(rng: Generator, size: int) -> Picture:
    """Points of light that a lens has spread out, on a plain or a cloudy sky."""
    count, width = round(log_uniform(rng, 15, 400)), log_uniform(rng, 0.7, 2.8)
    peaks = 0.025 * log_uniform(rng, 3, 300) ** (rng.random(count) ** 1.5)
    down, across = (np.arange(size) - size * rng.random((2, count, 1))).astype(np.float32)
    light = np.exp(-0.5 * (down / width) ** 2).T * peaks @ np.exp(-0.5 * (across / width) ** 2)
    light += rng.choice([0, 0, 0.3]) * blur(light, 2 * width)
    clouds = np.exp(rng.choice([0, 0, 0.1, 0.5]) * field(rng, size, rng.uniform(3, 5)))
    return np.asarray(light + log_uniform(rng, 0.01, 0.2) * clouds)[None]


def crystal(rng: Generator, size: int) -> Picture:
    """A density map: atoms close together, at random or in cells that repeat."""
    width = log_uniform(rng, 0.7, 2.2)
    cell = rng.integers(8, 60, 2) if rng.random() < 0.6 else (size, size)
    atoms = (rng.random(cell) < log_uniform(rng, 0.01, 0.08) / width**2) * rng.uniform(0.2, 1, cell)
    atoms[0, 0] = 1
    atoms = np.pad(atoms, [(0, size - side) for side in cell], "wrap").astype(np.float32)
    density = blur(atoms, (width, width * log_uniform(rng, 0.7, 1.4)))
    density -= rng.uniform(0, 0.9) * blur(density, 1.6 * width)
    # A map is summed from waves down to some length, and the lack of the rest leaves ripples.
    ripples = blur(field(rng, size, rng.uniform(0, 1.5)), width * rng.uniform(0.7, 1.2))
    density += rng.uniform(0, 1.3) * density.std() * ripples / ripples.std()
    return np.asarray(0.35 + 0.65 * density / density.max())[None]


def phantom(rng: Generator, size: int) -> Picture:
    """Regions of even density, as in a scan."""
    count = round(log_uniform(rng, 3, 50))
    labels = _labels(rng, size, _radii(rng, count, log_uniform(rng, 8, 50)))
    density = 0.4 + rng.normal(0, 1, count + 1) * np.geomspace(0.4, 0.01, count + 1)
    density[0] = rng.choice([0, 0.2])
    tissue = 1 + rng.choice([0, 0.02, 0.1]) * field(rng, size, rng.uniform(2.5, 5))
    return blur(density[labels] * tissue, rng.choice([0, 0.6, 1.2]))[None]


def drawing(rng: Generator, size: int) -> Picture:
    """Text, lines, dots and patterns, on plain paper or over plain shapes."""
    page = Image.new("L", (size, size))
    pen = ImageDraw.Draw(page)
    pen.fontmode = rng.choice(["L", "L", "1"])
    choice = rng.random()
    if choice < 0.55:
        height = round(log_uniform(rng, 8, 40))
        shape = rng.integers(size // 3, size) // height + 1, 2 * size // height
        letters = rng.choice(list("etaoinshrdlucmfwyp   ABTMQ.,-0147"), shape)
        text = "\n".join(map("".join, letters))
        pen.text((0, 0), text, 255, ImageFont.load_default(height), spacing=rng.uniform(0, 8))
    for _ in range(round(log_uniform(rng, 1, 100)) if choice > 0.4 else 0):
        pen.line(rng.uniform(0, size, 4).tolist(), int(rng.integers(256)), int(rng.integers(1, 4)))
    ink = np.asarray(page) / np.float32(255)
    if choice > 0.92:  # Dithering.
        ink = 1.0 * (rng.random(ink.shape) < 0.15 * np.exp(field(rng, size, 4)))
    elif choice > 0.8:
        rows, columns = np.indices(ink.shape) // round(log_uniform(rng, 1, 24))
        tile = normal(rng, (int(rng.integers(1, 7)), int(rng.integers(2, 9))))
        pattern = tile[rows % tile.shape[0], columns % tile.shape[1]] - rng.uniform(0, 1)
        ink = (rows + columns) % 2 if rng.random() < 0.4 else pattern.clip(0, 1)
    paper, colour = rng.permutation([1 - rng.random(3) ** 3 / 2, rng.random(3) ** 2 / 2])
    under = chart(rng, size) if rng.random() < 0.35 else paper[:, None, None]
    return np.asarray(under + (colour[:, None, None] - under) * ink)
