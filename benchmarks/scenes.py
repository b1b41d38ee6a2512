"""Seeded test problems for deblurring and inpainting."""

from itertools import product

import numpy as np
from scipy import ndimage, signal

from benchmarks import data
from tvcli.restore.blur.optics import Microscope
from tvcli.restore.blur.psf import Disc, Gaussian

SIDE = 192
TUNING = {"set12": ("01", "02", "05", "09"), "bsd12": ("test007", "test025")}
SCORING = {"set12": ("03", "07", "10"), "bsd12": ("test013", "test043", "test061")}
VOLUME = (32, 80, 80)
VOXEL = (0.2, 0.08, 0.08)
"""In micrometres."""


def photographs(names: dict[str, tuple[str, ...]] = SCORING) -> list[np.ndarray]:
    return [
        data.images(folder, f"{name}.png")[name].astype(float)
        for folder, members in names.items()
        for name in members
    ]


def centre(image: np.ndarray, shape: tuple[int, ...] = (SIDE, SIDE)) -> np.ndarray:
    starts = (np.array(image.shape) - shape) // 2
    return image[tuple(map(slice, starts, starts + shape))]


def blurred_crop(
    scene: np.ndarray, psf: np.ndarray, shape: tuple[int, ...] = (SIDE, SIDE)
) -> tuple[np.ndarray, np.ndarray]:
    """The middle of a scene, sharp and blurred. As in a camera, light enters from beyond it."""
    wider = centre(scene, tuple(np.add(shape, psf.shape) - 1))
    return centre(wider, shape), signal.fftconvolve(wider, psf, "valid")


def scratches(shape: tuple[int, int], seed: int, count: int = 8) -> np.ndarray:
    """A mask of straight lines, 3 to 5 pixels wide."""
    rng = np.random.default_rng(seed)
    y, x = np.ogrid[: shape[0], : shape[1]]
    mask = np.zeros(shape, bool)
    for _ in range(count):
        row, column = rng.uniform(0.1, 0.9, 2) * shape
        angle = rng.uniform(0, np.pi)
        along = (x - column) * np.cos(angle) + (y - row) * np.sin(angle)
        across = (y - row) * np.cos(angle) - (x - column) * np.sin(angle)
        mask |= (np.abs(across) < rng.uniform(3, 5) / 2) & (np.abs(along) < 0.4 * min(shape))
    return mask


def scattered(shape: tuple[int, int], seed: int) -> np.ndarray:
    """A mask of half the pixels, at random."""
    return np.random.default_rng(seed).random(shape) < 0.5


def stars(peak: float, width: float, aperture: float) -> tuple[np.ndarray, np.ndarray]:
    """A field of 64 Gaussian spots, or of points, and the pixels within `aperture` of one."""
    distance = np.hypot(*(np.indices((256, 256)) % 32 - 16))
    shape = np.exp(-0.5 * (distance / width) ** 2) if width else distance == 0
    return float(peak) * shape, distance <= aperture


def specimen(shape: tuple[int, int, int], seed: int, bodies: bool) -> np.ndarray:
    """Fluorescent filaments, shells and spots, and textured cell bodies if wanted."""
    rng = np.random.default_rng(seed)
    size = np.multiply(shape, VOXEL)
    grid = np.ix_(*(np.arange(n) * step for n, step in zip(shape, VOXEL, strict=True)))
    number = size.prod() / 100

    def distance(point: np.ndarray) -> np.ndarray:
        return np.sqrt(sum((axis - at) ** 2 for axis, at in zip(grid, point, strict=True)))

    points = np.zeros(shape)
    for _ in range(round(3 * number)):
        heading = rng.normal(size=3) + np.cumsum(rng.normal(0, 0.04, (400, 3)), axis=0)
        steps = 0.02 * heading / np.linalg.norm(heading, axis=1, keepdims=True)
        path = rng.random(3) * size + np.cumsum(steps, axis=0)
        points += rng.uniform(0.5, 1) * np.histogramdd(path, shape, [(0, s) for s in size])[0]
    for _ in range(round(10 * number)):
        points[tuple(rng.integers(shape))] += rng.uniform(8, 20)
    scene = ndimage.gaussian_filter(points, (0.6, 1, 1))
    for _ in range(round(1.5 * number)):
        radial = distance(rng.random(3) * size) - rng.uniform(0.4, 1)
        scene += rng.uniform(0.3, 0.7) * np.exp(-0.5 * (radial / 0.09) ** 2)
    if bodies:
        texture = ndimage.gaussian_filter(rng.normal(size=shape), (1, 2.5, 2.5))
        for _ in range(round(0.7 * number)):
            inside = distance(rng.random(3) * size) < rng.uniform(1.2, 2)
            scene += 0.3 * ndimage.gaussian_filter(
                inside * (1 + 0.3 * texture / texture.std()), 0.7
            )
    return np.maximum(scene, 0) / scene.max() + 0.01


def blurs() -> dict[str, tuple[np.ndarray, float]]:
    """The PSF and the noise of each test on photographs."""
    room = (SIDE, SIDE)
    tests = {
        "Gaussian 1.6, 2": (Gaussian(1.6).kernel(room), 2.0),
        "Disc 3, 2": (Disc(3).kernel(room), 2.0),
    }
    for number, sigma in product((1, 4), (2.55, 7.65)):
        shake = np.load(data.folder("kernels") / f"levin{number}.npy")
        tests[f"Shake {number}, {sigma}"] = shake, sigma
    return tests


def photon_counts(
    scene: np.ndarray, psf: np.ndarray, shape: tuple[int, ...], peak: float
) -> tuple[np.ndarray, np.ndarray]:
    """The middle of a scene in photons, and the counts of its blurred image."""
    clean, blurred = blurred_crop(scene, psf, shape)
    scale = peak / blurred.max()
    counts = np.random.default_rng(0).poisson(np.maximum(scale * blurred, 0))
    return scale * clean, counts.astype(np.float32)


def microscope(confocal: bool) -> np.ndarray:
    """The PSF of an oil objective in green light, cut to a size that suits `VOLUME`."""
    shape = (9, 17, 17) if confocal else (15, 29, 29)
    psf = centre(Microscope(1.4, 1.515, 0.52, confocal).psf(VOXEL, shape), shape).astype(float)
    return psf / psf.sum()


def volume(confocal: bool, bodies: bool, peak: float) -> tuple[np.ndarray, np.ndarray]:
    """A specimen and its counts. Constants were chosen on the seeds 100 and 101."""
    return photon_counts(
        specimen((46, 108, 108), int(bodies), bodies), microscope(confocal), VOLUME, peak
    )
