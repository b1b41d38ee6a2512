"""Real processes that are interrupted or killed."""

import fcntl
import os
import pty
import shlex
import signal
import subprocess
import termios
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from tests.cli.support import ENDLESS, TVCLI, png, report_of, start, tree, wait_for


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_signal_ends_the_work_and_leaves_the_old_output(number, status):
    png("a.png", 600), png("b.png")
    before = tree()
    child = start(
        "denoise", "a.png", "-o", "b.png", "--log", "begun/log.json", *ENDLESS,
        stdin=subprocess.DEVNULL, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    wait_for(Path("begun").exists)
    child.send_signal(number)
    said = child.communicate(timeout=60)[1]
    assert (child.returncode, tree()) == (status, before)
    assert said == (b"" if number == signal.SIGKILL else b"error: interrupted\n")


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs /proc to see the draft")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_in_the_middle_of_writing_leaves_the_old_output(number):
    np.save("a.npy", np.random.default_rng(0).integers(0, 1 << 16, (3000, 3000), np.uint16))
    png("out/b.png")
    before = tree("out")
    child = start("denoise", "a.npy", "-o", "out/b.png", "--weight", "0")

    def drafting():
        with suppress(OSError):
            descriptors = Path(f"/proc/{child.pid}/fd").iterdir()
            return any(link.readlink().parent == Path("out").absolute() for link in descriptors)

    wait_for(drafting)
    child.send_signal(number)
    child.communicate(timeout=60)
    assert child.returncode != 0
    assert tree("out") == before


def test_a_killed_batch_resumes(cli):
    for seed in range(12):
        png(f"in/{seed:02}.png", 200, seed)
    command = ["denoise", "in", "--weight", "40", "--tol", "1e-5", "--update", "-j", "1"]
    child = start(*command, "-o", "out")
    wait_for(Path("out/01.png").exists)
    child.kill()
    child.communicate()
    kept = len(list(Path("out").glob("*.png")))
    assert cli(*command, "-o", "out", "--report", "r.jsonl").status == 0
    assert [line["status"] for line in report_of("r.jsonl")].count("skipped") == kept
    cli(*command, "-o", "whole")
    for path in Path("whole").glob("*.png"):
        assert Path("out", path.name).read_bytes() == path.read_bytes()


def test_an_interrupted_run_reports_and_leaves_no_spool(tmp_path):
    np.save("a.npy", np.random.default_rng(0).random((1500, 1500)))
    Path("tmp").mkdir()
    with Path("a.npy").open("rb") as stream:
        child = start(
            "denoise", "-", "-o", "begun/b.npy", "--report", "r.jsonl", *ENDLESS, "--weight", "0.1",
            stdin=stream, env=os.environ | {"TMPDIR": str(tmp_path / "tmp")},
        )  # fmt: skip
    wait_for(Path("begun").exists)
    assert len(tree("tmp")) == 1
    child.terminate()
    child.communicate(timeout=60)
    assert tree("tmp") == {}
    assert [line["status"] for line in report_of("r.jsonl")] == ["cancelled"]


def test_ctrl_c_stops_a_shell_loop():
    png("a.png", 600)
    ours, theirs = pty.openpty()

    def own_the_terminal():
        os.setsid()
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = shlex.join([*TVCLI, "denoise", "a.png", "-q", *ENDLESS, "-o", "begun/b.png"])
    shell = subprocess.Popen(
        ["bash", "-c", f"{command}; touch went-on"],
        stdin=theirs, stderr=theirs, preexec_fn=own_the_terminal,
    )  # fmt: skip
    wait_for(Path("begun").exists)
    os.write(ours, b"\x03")
    assert shell.wait(60) == -signal.SIGINT
    assert not Path("went-on").exists()
    os.close(ours), os.close(theirs)
