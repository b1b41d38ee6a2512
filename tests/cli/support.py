"""Files and real processes for the command line's tests."""

import json
import subprocess
import sys
import time
from importlib.resources import files
from pathlib import Path

import imageio.v3 as iio
import numpy as np

from tests.images import as_uint8, noisy, scene

COMMANDS = ["denoise", "dual-fas", "primal-mg", "roe", "curvature"]
TVCLI = [sys.executable, "-m", "tvcli"]
SCHEMA = json.loads((files("tvcli") / "batch" / "log.schema.json").read_text())
QUICK = ("--weight", 20)
ENDLESS = ["--weight", "80", "--tol", "0", "--max-iter", "100000000"]


def png(name, size=32, seed=0):
    """Write a noisy grey picture, and return its pixels."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    pixels = as_uint8(noisy(scene(size), seed=seed))
    iio.imwrite(path, pixels, plugin="pillow", extension=".png")
    return pixels


def store(name, pixels, chunks, axes="zyx"):
    """Write an OME-Zarr 0.4 with two levels."""
    import zarr

    group = zarr.open_group(name, mode="w", zarr_format=2)
    levels = [pixels, pixels[..., ::2, ::2]]
    for level, values in enumerate(levels):
        group.create_array(str(level), data=np.ascontiguousarray(values), chunks=chunks)
    scales = [[1] * (pixels.ndim - 2) + [size, size] for size in (1, 2)]
    datasets = [
        {"path": str(level), "coordinateTransformations": [{"type": "scale", "scale": scale}]}
        for level, scale in enumerate(scales)
    ]
    names = [{"name": axis} for axis in axes]
    group.attrs["multiscales"] = [{"version": "0.4", "axes": names, "datasets": datasets}]


def stack(*shape, seed=0):
    """Noisy bytes with an edge in every plane."""
    edge = 80 + 90 * (np.arange(shape[-1]) > shape[-1] // 3)
    return as_uint8(np.random.default_rng(seed).normal(edge, 12, shape))


def timeless(value):
    """A log or a report without its timings."""
    if isinstance(value, dict):
        return {key: timeless(item) for key, item in value.items() if key != "seconds"}
    return [timeless(item) for item in value] if isinstance(value, list) else value


def read(name):
    return iio.imread(name if isinstance(name, bytes) else Path(name), plugin="pillow")


def log_of(name):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(Path(f"{name}.json").read_text(), parse_constant=refuse)


def report_of(name):
    return [json.loads(line) for line in Path(name).read_text().splitlines()]


def tree(folder="."):
    """Every file below a folder, hidden ones included, with its content."""
    files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def process(*arguments, **options):
    options = {"capture_output": "stdout" not in options, "timeout": 120} | options
    return subprocess.run([*TVCLI, *arguments], check=False, **options)


def start(*arguments, **options):
    return subprocess.Popen([*TVCLI, *arguments], **{"stderr": subprocess.PIPE} | options)


def wait_for(condition, seconds=120):
    """Poll until something has happened. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)


def images(folder):
    return [name for name in tree(folder) if not name.endswith(".json")]
