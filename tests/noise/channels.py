"""Channels made straight from arrays, and kinds of noise to put in them."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from tvcli.parallel.team import Team
from tvcli.picture import samples
from tvcli.picture.layout import Layout
from tvcli.restore.measure.analysis import analyse
from tvcli.restore.planes.split import Grid, colour_groups, split
from tvcli.restore.smoothing import Smoothing


def channels(image, axes=None, volume=False, **given):
    axes = axes or ("X", "YX", "YXS")[image.ndim - 1]
    grid = Grid(image, Layout(axes, rgb="S" in axes), volume)
    planes = split(grid, "opponent", samples.working_type(image.dtype))
    return [
        channel
        for group in colour_groups(planes)
        for channel in analyse(group, [Smoothing(**given)] * len(group), Team())
    ]


def channel(image, *args, **given):
    return channels(image, *args, **given)[0]


def lettering(size, smooth=True):
    """A page with no margins, so full of small print that no part of it is plain."""
    letters = np.random.default_rng(1).choice(list("etaoinshrdlu  TQxw.,"), (size // 8, size // 3))
    page = Image.new("L", (size, size), 255)
    pen = ImageDraw.Draw(page)
    pen.fontmode = "L" if smooth else "1"
    pen.text((0, 0), "\n".join(map("".join, letters)), font=ImageFont.load_default(12), spacing=1)
    return np.asarray(page)


def correlated(clean, sigma, blur, seed=0):
    """`clean` plus white noise that was blurred by `blur` pixels within each plane."""
    noise = np.random.default_rng(seed).normal(size=clean.shape)
    noise = gaussian_filter(noise, blur, axes=(0, 1))
    return clean + sigma * noise / noise.std()


def shot(clean, gain, seed=0):
    """`clean` as counts of photons that are each worth `gain`."""
    return gain * np.random.default_rng(seed).poisson(clean / gain).astype(float)


def enlarged(image, method=Image.Resampling.BICUBIC):
    """A grey image at twice its size."""
    size = [2 * length for length in image.shape[::-1]]
    return np.asarray(Image.fromarray(np.float32(image)).resize(size, method))


def mosaic(image, gains=(0.5, 1, 0.6)):
    """What a sensor with an RGGB filter records of an RGB image, before white balance."""
    rows, columns = np.indices(image.shape[:2])
    return (image * np.array(gains))[rows, columns, rows % 2 + columns % 2]
