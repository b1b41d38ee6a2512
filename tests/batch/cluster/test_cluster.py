"""--scheduler, against a real scheduler and worker processes on loopback."""

import json
import re
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zarr

from tests.cli.support import (
    ENDLESS,
    log_of,
    png,
    report_of,
    stack,
    start,
    store,
    timeless,
    tree,
    wait_for,
)
from tvcli.batch.cluster import connection, jobs
from tvcli.batch.cluster.worker import WorkerMemory, worker_budget
from tvcli.batch.job import JobOptions
from tvcli.batch.plan import plan_jobs
from tvcli.parallel.team import Team
from tvcli.restore.methods.denoise import Denoise


class LocalCluster:
    """A scheduler that cannot import tvcli, and workers that run in a folder of their own."""

    def __init__(self, home):
        self.home, self.processes = home, []
        card = home / "scheduler.json"
        self.launch(
            "scheduler", "--port", "0", "--preload", "import sys\nsys.modules['tvcli']=None"
        )
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        self.address = json.loads(card.read_text())["address"]

    def launch(self, role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--scheduler-file", "scheduler.json", *options]
        log = self.home / f"{len(self.processes)}.log"
        with log.open("w") as stream:
            self.processes.append(subprocess.Popen(command, cwd=self.home, stderr=stream))
        return log

    def add_worker(self):
        log = self.launch("worker", "--no-nanny", "--nthreads", "1")
        wait_for(lambda: "Registered to" in log.read_text())
        return self.processes[-1]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = LocalCluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.add_worker()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def test_every_output_arrives_though_a_worker_dies(cli, cluster):
    address, doomed = cluster.address, cluster.add_worker()
    for seed in range(16):
        png(f"in/{seed:02}.png", 256, seed)
    Path("in/bad.png").touch()
    command = [
        "denoise",
        "in",
        "-o",
        "out",
        "--weight",
        "40",
        "--tol",
        "1e-5",
        "--report",
        "r.jsonl",
    ]
    assert cli(*command).status == 1
    Path("out").rename("local")
    local = report_of("r.jsonl")

    client = start(*command, "--scheduler", address)
    wait_for(lambda: len(list(Path("out").glob("*.png"))) >= 2)
    doomed.kill()
    assert len(list(Path("out").glob("*.png"))) < 16
    said = client.communicate(timeout=120)[1].decode()

    assert client.returncode == 1
    assert re.fullmatch(r"error: in/bad.png: .*\n16 done, 1 failed .*\n", said)
    assert timeless(report_of("r.jsonl")) == timeless(local)
    for path in Path("local").glob("*.png"):
        assert Path("out", path.name).read_bytes() == path.read_bytes()
        assert timeless(log_of(f"out/{path.name}")) == timeless(log_of(path))


def test_an_unreachable_scheduler_is_one_line(cli, monkeypatch):
    png("a.png")
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:  # ours, bound and not listening
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        ran = cli("denoise", "a.png", "-o", "b.png", "--scheduler", address)
    assert ran.status == 1
    assert re.fullmatch(f"error: cannot reach a Dask scheduler at {address}.*\n", ran.err)


def test_a_missing_extra_is_one_line(cli, monkeypatch):
    png("a.png")
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = cli("denoise", "a.png", "-o", "b.png", "--scheduler", "tcp://127.0.0.1:1")
    assert ran.status == 2
    assert re.fullmatch(r"error: --scheduler needs Dask.*tvcli\[cluster\].*\n", ran.err)


def test_a_run_that_stops_leaves_nothing_running(cli, cluster):
    address = cluster.address
    for seed in range(12):
        png(f"in/{seed:02}.png", 600, seed)
    Path("in/0.png").touch()
    command = ["denoise", "in", "--scheduler", address]

    client = start(*command, "-o", "begun", *ENDLESS)
    wait_for(Path("begun").exists)
    client.terminate()
    client.communicate()

    # The workers are free for this only if they have dropped the endless jobs.
    assert cli(*command, "-o", "out", "--fail-fast", "--report", "r.jsonl").status == 1
    report = report_of("r.jsonl")
    done = [line["output"] for line in report if line["status"] == "done"]
    assert sorted(map(str, Path("out").glob("*.png"))) == done
    assert report[-1]["status"] == "cancelled"
    assert not list(Path("begun").iterdir())


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs /proc")
def test_a_file_that_the_workers_cannot_see_is_not_done(cli, cluster):
    png("a.png")
    before = tree()
    # This path leads to a different folder in each process.
    ran = cli("denoise", "/proc/self/cwd/a.png", "--in-place", "--scheduler", cluster.address)
    assert (ran.status, tree()) == (1, before)
    assert "a worker does not see this file" in ran.err


@pytest.mark.parametrize("target", ["--in-place", "-o a.png --no-log"])
def test_an_output_that_does_not_arrive_here_is_not_done(cli, cluster, monkeypatch, target):
    png("a.png"), png("b.png")
    arguments = ["denoise", "a.png" if "place" in target else "b.png", *target.split()]
    assert cli(*arguments, "--scheduler", cluster.address).status == 0
    real = connection.Cluster.map

    def on_another_disk(*args, **kwargs):
        for result in real(*args, **kwargs):
            png("a.png")
            yield result

    monkeypatch.setattr(connection.Cluster, "map", on_another_disk)
    ran = cli(*arguments, "--scheduler", cluster.address)
    assert (ran.status, "it is not here" in ran.err) == (1, True)


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--no-log"], 1)])
def test_a_job_that_runs_twice_replaces_its_input_once(cli, cluster, monkeypatch, flags, status):
    png("a.png"), png("b.png")
    cli("denoise", "b.png", "--in-place")
    real = connection.Cluster.map

    def twice(self, function, items, **options):
        items = list(items)
        list(real(self, function, items))
        return real(self, function, items)

    monkeypatch.setattr(connection.Cluster, "map", twice)
    ran = cli("denoise", "a.png", "--in-place", "--scheduler", cluster.address, *flags)
    assert (ran.status, Path("a.png").read_bytes()) == (status, Path("b.png").read_bytes())


def test_a_worker_with_many_threads_takes_files_larger_than_one_share(cli, monkeypatch):
    png("a.png", 200)
    memory = WorkerMemory(worker_budget({"memory_limit": 256 << 20, "nthreads": 64}))
    monkeypatch.setattr(jobs, "worker_memory", lambda: memory)
    monkeypatch.setattr(jobs, "task_team", Team)
    options = JobOptions(method=Denoise(weight=9), output="b.png", jobs=1)
    (job,) = plan_jobs(["a.png"], options).jobs
    assert jobs.run_job(options, (job, None)).status == "done"
    assert not log_of("b.png")["tiled"]


@pytest.mark.parametrize(
    ("shape", "flags"),
    [((2, 2, 3, 20, 24), ["--dtype", "float32"]), ((1, 1, 1, 400, 400), ["--bayer"])],
)
def test_the_planes_of_a_store_are_those_of_one_machine(cli, cluster, monkeypatch, shape, flags):
    monkeypatch.setattr("tvcli.batch.cluster.tiles.ASSEMBLED_BYTES", 1)
    store("a.zarr", stack(*shape), (1, 2, 2, 150, 150), "tczyx")
    command = ["denoise", "a.zarr", "--weight", 3, "--max-memory", "140M", *flags, "-o"]
    assert cli(*command, "here.zarr").status == 0
    assert cli(*command, "spread.zarr", "--scheduler", cluster.address).status == 0
    assert tree("spread.zarr") == tree("here.zarr")


def test_the_tiles_of_a_volume_survive_a_lost_worker_and_a_lost_client(cli, cluster, monkeypatch):
    store("a.zarr", stack(8, 480, 480), (8, 100, 150))
    monkeypatch.setattr("tvcli.batch.cluster.tiles.ASSEMBLED_BYTES", 300_000)
    command = ["denoise", "a.zarr", "--volume", "--weight", "4", "--max-memory", "136M", "-o"]
    assert cli(*command, "here.zarr").status == 0
    tiles = len(log_of("here.zarr")["solves"])
    spread = [*command, "spread.zarr", "--scheduler", cluster.address, "--update"]

    def solved():
        return list(Path().glob(".tvcli-*/0/*.json"))

    doomed = cluster.add_worker()
    client = start(*spread)
    wait_for(lambda: len(solved()) >= 2)
    doomed.kill()
    wait_for(lambda: len(solved()) >= 6)
    client.kill()
    client.communicate()
    assert not Path("spread.zarr").exists()

    ran = cli(*spread)
    assert 6 <= int(re.search(r"resumed with (\d+)", ran.err)[1]) <= tiles
    assert tree("spread.zarr") == tree("here.zarr")
    logs = [timeless(log_of(name)) for name in ("spread.zarr", "here.zarr")]
    logs[0]["output"]["path"] = "here.zarr"
    assert logs[0] == logs[1]
    assert not list(Path().glob(".*"))
    assert "up to date" in cli(*spread).err


def test_a_store_of_counts_and_unequal_frames_is_as_on_one_machine(cli, cluster):
    light = np.multiply.outer([0.3, 0.3, 3, 3], np.linspace(0, 1, 64) * np.ones((64, 1)))
    store("in.zarr", np.random.default_rng(0).poisson(light).astype("u2"), (1, 32, 32))
    command = ["denoise", "in.zarr", "--photons", "--volume"]
    assert cli(*command, "-o", "here.zarr").status == 0
    assert cli(*command, "-o", "there.zarr", "--scheduler", cluster.address).status == 0
    here, there = (zarr.open_array(f"{name}.zarr/0")[:] for name in ("here", "there"))
    assert (there.dtype, len(log_of("there.zarr")["solves"])) == ("float32", 2)
    np.testing.assert_array_equal(here, there)
