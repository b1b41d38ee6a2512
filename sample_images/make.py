"""Write the clean and noisy pairs in this folder: `python sample_images/make.py`."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import data

SIGMA = 25


def shapes(size=256):
    """Flat shapes, thin bars, a ramp and a dome: what TV keeps well, and what it does not."""
    y, x = np.mgrid[:size, :size] * 256 / size
    image = np.full((size, size), 70.0)
    image[(abs(x - 68) < 44) & (abs(y - 68) < 44)] = 190
    image[np.hypot(x - 68, y - 68) < 24] = 120
    image[(y < 112) & (y - 24 > 2 * abs(x - 188))] = 215
    dome = 1 - (np.hypot(x - 188, y - 186) / 48) ** 2
    image = np.where(dome > 0, 110 + 105 * dome, image)
    image = np.where((abs(x - 68) < 44) & (abs(y - 162) < 22), 30 + 2.1 * (x - 24), image)
    for left, width in (25, 16), (53, 10), (73, 6), (89, 4), (101, 2), (110, 1):
        image[(x >= left) & (x < left + width) & (abs(y - 216) < 18)] = 190
    return image


def photographed(scene, electrons=70, read_noise=1):
    """`scene` as a small camera records it in dim light, with `electrons` in a white pixel.

    Each pixel counts one colour. Interpolating the others makes the noise coarse and coloured.
    """
    rng = np.random.default_rng(0)
    light = electrons * (scene / 255) ** 2.2
    noise = (rng.poisson(light) + rng.normal(0, read_noise, light.shape) - light) / electrons
    rows, columns = np.indices(scene.shape[:2]) % 2
    for colour in range(3):
        counted = rows + columns == colour
        sums = [ndimage.gaussian_filter(a * counted, 0.6) for a in (noise[..., colour], 1.0)]
        noise[..., colour] = sums[0] / sums[1]
    return 255 * np.clip(light / electrons + noise, 0, 1) ** (1 / 2.2)


def pictures():
    return {
        "camera": data.camera(),
        "coffee": data.coffee()[8:328, 130:450],
        "astronaut": data.astronaut()[16:272, 96:352],
        "shapes": shapes(),
    }


def stored(image):
    return np.clip(np.rint(image), 0, 255).astype(np.uint8)


def main(folder=Path(__file__).parent):
    for seed, (name, image) in enumerate(pictures().items()):
        clean = stored(image)
        noisy = stored(clean + np.random.default_rng(seed).normal(0, SIGMA, clean.shape))
        Image.fromarray(clean).save(folder / f"{name}-clean.png", optimize=True)
        Image.fromarray(noisy).save(folder / f"{name}-noisy.png", optimize=True)
    cat = data.chelsea()[:288, :448]
    Image.fromarray(cat).save(folder / "cat-clean.png", optimize=True)
    Image.fromarray(stored(photographed(cat))).save(folder / "cat-photo.jpg", quality=95)


if __name__ == "__main__":
    main()
