"""Worker processes for folders and stacks: the same results, messages and endings as threads."""

import os
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.cli.support import (
    ENDLESS,
    log_of,
    png,
    report_of,
    stack,
    start,
    timeless,
    tree,
    wait_for,
)
from tvcli.batch.runner import JobRunner
from tvcli.parallel import processes

pytestmark = pytest.mark.skipif(not processes.CAN_FORK, reason="needs fork")

COMMAND = ("denoise", "in", "-o", "out", "--weight", 20, "--report", "r.jsonl")


@pytest.fixture
def forks(monkeypatch):
    calls, fork = [], os.fork
    monkeypatch.setattr(os, "fork", lambda: calls.append(None) or fork())
    return calls


@pytest.fixture
def folder():
    for seed in range(9):
        png(f"in/{seed}.png", seed=seed)


def results(folder):
    return {
        name: timeless(log_of(Path(folder, name[:-5]))) if name.endswith(".json") else content
        for name, content in tree(folder).items()
    }


@pytest.mark.usefixtures("folder")
def test_a_folder_gives_what_one_thread_gives(cli, forks):
    png("in/large.png", 200)
    Path("in/3.png").write_text("damaged")
    seen = []
    for jobs in (1, 2):
        ran = cli(*COMMAND, "-v", "--max-iter", 3, "-j", jobs)
        lines = sorted(re.sub(r"[\d.]+ s", "", ran.err).splitlines())
        seen.append((ran.status, lines, timeless(report_of("r.jsonl")), results("out")))
        Path("out").rename(f"out{jobs}")
    assert (seen[0], len(forks)) == (seen[1], 2)


def test_a_low_memory_limit_starts_no_workers(cli, forks):
    for seed in range(8):
        np.save(f"{seed}.npy", np.zeros((8, 8), np.uint8))
    assert cli("denoise", "*.npy", "-o", "out", "-j", 2, "--max-memory", "500M").status == 0
    assert not forks


@pytest.mark.usefixtures("folder")
def test_fail_fast_stops_the_workers(cli):
    Path("in/0.png").write_text("damaged")
    Path("in/1.png").write_text("damaged")
    assert cli(*COMMAND, "-j", 2, "--fail-fast").status == 1
    assert [line["status"] for line in report_of("r.jsonl")] == ["failed"] * 2 + ["cancelled"] * 7


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("bundles", [16, 1], ids=["singly", "in bundles"])
def test_a_killed_worker_fails_its_own_file_alone(cli, monkeypatch, bundles):
    monkeypatch.setattr("tvcli.batch.schedule.BUNDLES_FOR_EACH_WORKER", bundles)
    run, parent = JobRunner.run, os.getpid()

    def fatal(runner):
        if runner.job.source.name == "in/2.png" and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return run(runner)

    monkeypatch.setattr(JobRunner, "run", fatal)
    ran = cli(*COMMAND, "-j", 2)
    assert re.fullmatch(r"error: in/2.png: .*killed.*\n8 done, 1 failed .*\n", ran.err)


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_command(number):
    child = start(
        "denoise", "in", "-o", "out", "-j", "2", *ENDLESS,
        stdin=subprocess.DEVNULL, start_new_session=True,
    )  # fmt: skip
    wait_for(Path("out").exists)
    (os.killpg if number == signal.SIGTERM else os.kill)(child.pid, number)
    said = child.communicate(timeout=60)[1]  # This waits for every process that holds the pipe.
    assert (said, tree("out")) == (b"error: interrupted\n" * (number == signal.SIGTERM), {})


@pytest.mark.parametrize(
    ("axes", "shape", "flags"),
    [
        ("ZYX", (70, 12, 16), []),
        ("TCZYX", (5, 2, 7, 12, 16), ["--dtype", "float32"]),
        ("YXZS", (12, 16, 33, 4), []),
        ("TZYX", (33, 3, 8, 8), ["--volume"]),
        ("ZYX", (33, 9, 11), ["--bayer"]),
    ],
)
def test_a_stack_gives_what_one_thread_gives(cli, forks, axes, shape, flags):
    np.save("a.npy", stack(*shape))
    for jobs in (1, 2):
        cli("denoise", "a.npy", "-o", "out/", "--axes", axes, "--weight", 9, "-j", jobs, *flags)
        Path("out").rename(f"out{jobs}")
    assert (results("out1"), len(forks)) == (results("out2"), 2)
