"""A volume ten times the memory limit, on a cluster."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import zarr
from distributed import LocalCluster
from numcodecs import Blosc

from benchmarks.data import camera
from benchmarks.measure import TVCLI, whole_process
from benchmarks.process_tree import peak_resident
from benchmarks.report import Table

LIMIT = 256 << 20
SHAPE, CHUNKS = (16, 6656, 6400), (16, 256, 256)
WORKERS, SIGMA, WEIGHT = 2, 10, 3


def write_volume(path: Path) -> int:
    """Write an OME-Zarr with one chunk of noisy `camera` repeated, and return its bytes."""
    group = zarr.open_group(path, mode="w", zarr_format=2)
    dataset = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1, 1]}]}
    axes = [{"name": name, "type": "space"} for name in "zyx"]
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [dataset]}]
    array = group.create_array("0", shape=SHAPE, chunks=CHUNKS, dtype="f4", compressors=Blosc())
    plane = camera(512, sigma=0)[128:384, 128:384]
    array[tuple(map(slice, CHUNKS))] = np.random.default_rng(0).normal(plane, SIGMA, CHUNKS)
    for index in list(np.ndindex(array.cdata_shape))[1:]:
        (path / "0" / ".".join(map(str, index))).hardlink_to(path / "0" / "0.0.0")
    return array.nbytes


def tables() -> Iterator[Table]:
    private = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        TemporaryDirectory() as scratch,
        LocalCluster(n_workers=WORKERS, threads_per_worker=1, **private) as cluster,
    ):
        size = write_volume(Path(scratch, "in.ome.zarr"))
        seconds, client = whole_process(
            *TVCLI, "denoise", f"{scratch}/in.ome.zarr", "-o", f"{scratch}/out.ome.zarr", "-q",
            "--volume", "--weight", WEIGHT, "--strict", "--max-memory", LIMIT,
            "--scheduler", cluster.scheduler_address,
        )  # fmt: skip
        worker = max(peak_resident(nanny.pid) for nanny in cluster.workers.values())
        solves = json.loads(Path(scratch, "out.ome.zarr.json").read_text())["solves"]
    voxels = math.prod(SHAPE)
    solved = sum(math.prod(stop - start for start, stop in solve["tile"]) for solve in solves)
    yield Table(
        "Tiles on a cluster",
        f"The whole of `tvcli denoise --volume --weight {WEIGHT} --max-memory {LIMIT >> 20}M "
        f"--scheduler` with {WORKERS} local Dask workers of one thread, from and to a float32 "
        f"OME-Zarr of {' × '.join(map(str, SHAPE))} voxels with noise {SIGMA}. The peaks include "
        "Dask itself.",
        ["Volume, MiB", "Tiles", "Voxels solved for each kept", "Seconds", "ns a voxel and worker",
         "Client's peak MiB", "Worker's peak MiB"],
        [[size >> 20, len(solves), f"{solved / voxels:.2f}", f"{seconds:.0f}",
          f"{1e9 * seconds * WORKERS / voxels:.0f}", client >> 20, worker >> 20]],
        f"The volume is {size / LIMIT:.1f} times the limit. The largest process reaches "
        f"{max(client, worker) / LIMIT:.0%} of it.",
    )  # fmt: skip
