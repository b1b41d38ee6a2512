"""--max-memory, as a user meets it."""

import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.cli.support import log_of, png
from tests.images import as_uint8, noisy, scene
from tvcli import io
from tvcli.batch.memory import limit
from tvcli.options.units import describe_size, parse_size

SAVE = {"tif": tifffile.imwrite, "npy": np.save}
LOAD = {"tif": tifffile.imread, "npy": np.load}


@pytest.mark.parametrize("kind", ["tif", "npy"])
def test_a_picture_larger_than_the_limit_streams_and_says_so(cli, kind):
    SAVE[kind](f"a.{kind}", as_uint8(noisy(scene(1500, 1400))))
    options = ["--weight", 8, "--tol", 1e-5]
    cli("denoise", f"a.{kind}", "-o", f"whole.{kind}", *options)
    ran = cli("denoise", f"a.{kind}", "-o", f"tiled.{kind}", "--max-memory", "131M", *options)
    assert ran.status == 0
    assert re.search(r"in \d+ tiles", ran.err)
    whole, tiled = (LOAD[kind](f"{name}.{kind}").astype(int) for name in ("whole", "tiled"))
    assert np.abs(whole - tiled).max() <= 1
    log = log_of(f"tiled.{kind}")
    assert log["tiled"]
    assert all("tile" in solve for solve in log["solves"])
    assert sorted(path.suffix for path in Path().iterdir()) == [".json"] * 2 + [f".{kind}"] * 3


@pytest.mark.parametrize("weight", [5, 150])
@pytest.mark.parametrize(
    ("source", "output"), [("a.png", "b.png"), ("a.tif", "b.png"), ("a.tif", "b.tif")]
)
def test_the_least_memory_that_an_error_names_is_enough(cli, source, output, weight):
    tifffile.imwrite("a.tif", png("a.png", 1100))
    command = ["denoise", source, "-o", output, "--weight", weight, "--tol", 0.5, "--max-memory"]
    ran = cli(*command, "10M")
    assert (ran.status, Path(output).exists()) == (1, False)
    least = re.fullmatch(r"error: .* give --max-memory (\d+)M or more\n", ran.err)[1]
    assert cli(*command, f"{least}M").status == 0


def test_files_that_do_not_fit_side_by_side_wait_and_are_not_tiled(cli):
    for seed, size in enumerate([32, 700, 700, 32]):
        png(f"in/{seed}.png", size, seed)
    assert cli("denoise", "in", "-o", "out", "-j", 4, "--max-memory", "150M").status == 0
    cli("denoise", "in", "-o", "free")
    for path in Path("free").glob("*.png"):
        assert Path("out", path.name).read_bytes() == path.read_bytes()
        assert not log_of(f"out/{path.name}")["tiled"]


@pytest.mark.parametrize(
    ("text", "size"), [("2G", 2 << 30), ("1.5gb", 3 << 29), ("512 MiB", 1 << 29), ("1000", 1000)]
)
def test_sizes(text, size):
    assert parse_size(text) == parse_size(describe_size(size)) == size


def test_container_limits_are_found_in_both_layouts(tmp_path):
    limits = {
        "job/memory.max": "1000",
        "job/step/memory.max": "max",
        "memory/memory.limit_in_bytes": "2000",
    }
    for name, text in limits.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert list(limit.cgroup_limits("0::/job/step\n", tmp_path)) == [1000]
    assert list(limit.cgroup_limits("5:cpu:/job\n4:memory:/docker/abc\n", tmp_path)) == [2000]


def test_the_pages_of_a_long_tiff_take_little_memory():
    tifffile.imwrite("a.tif", np.zeros((800, 2, 8), np.uint8))
    io.inspect(Path("a.tif"))  # This imports the codec.
    tracemalloc.start()
    with Path("b.tif").open("w+b") as stream:
        io.write(io.read(Path("a.tif")), stream, "tiff")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 800 * 1500
