"""Real processes: pipes, terminals, signals and full disks."""

import fcntl
import os
import pty
import re
import resource
import shlex
import signal
import subprocess
import termios
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from tests.cli.support import ENDLESS, TVCLI, png, process, read, report_of, start, tree, wait_for
from tvcli.batch.inputs import sources
from tvcli.batch.outputs import destinations, replacing


def test_a_pipe_keeps_the_format_and_carries_only_data(cli):
    png("a.png")
    cli("denoise", "a.png", "-o", "a.tif", "--weight", 0, "--no-log")
    cli("denoise", "a.tif", "-o", "expected.tif", "--no-log")
    before = tree()
    done = process("denoise", "-", "-o", "-", input=before["a.tif"])
    assert (done.returncode, done.stdout, tree()) == (0, before["expected.tif"], before)


def test_an_empty_pipe_is_one_line():
    done = process("denoise", "-", "-o", "-", input=b"")
    assert (done.returncode, done.stdout) == (1, b"")
    assert re.fullmatch(b"error: standard input: .*empty.*\n", done.stderr)


@pytest.mark.parametrize("held", [100, 1 << 20])
def test_named_pipes_are_used_and_not_replaced(cli, monkeypatch, held):
    monkeypatch.setattr(sources, "HELD_IN_MEMORY", held)
    pixels, received = png("a.png"), []
    os.mkfifo("in"), os.mkfifo("out")
    ends = [
        threading.Thread(target=Path("in").write_bytes, args=[Path("a.png").read_bytes()]),
        threading.Thread(target=lambda: received.append(Path("out").read_bytes())),
    ]
    for end in ends:
        end.daemon = True
        end.start()
    assert cli("denoise", "in", "-o", "out", "--weight", 0).status == 0
    wait_for(lambda: received)
    np.testing.assert_array_equal(read(received[0]), pixels)
    assert Path("out").is_fifo()
    assert list(tree()) == ["a.png"]


@pytest.mark.parametrize("arguments", ["denoise a.png -o -", "noise a.png --json"])
def test_a_closed_pipe_ends_quietly(arguments):
    png("a.png")
    reader, writer = os.pipe()
    os.close(reader)
    done = process(*arguments.split(), stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def on_terminal(*arguments, **environment):
    """The exit status, and all that a terminal is sent."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "NO_COLOR": ""} | environment
    child = start(*arguments, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # Linux ends a terminal with an error
        while chunk := os.read(ours, 1 << 16):
            shown += chunk
    os.close(ours)
    return child.wait(), shown.decode()


def test_a_terminal_gets_a_bar_and_then_the_summary():
    png("[red].png", 128)
    status, shown = on_terminal("dual-fas", "[red].png", "-o", "b.png")
    assert status == 0
    assert re.search(r"\[red\]\.png .*━.*100%.*cycle \d+, gap", shown)
    assert re.search(r"\[red\]\.png -> b\.png: noise", shown)
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")  # the cursor is back


def test_a_batch_has_one_bar_and_no_color_is_honoured():
    png("in/a.png"), png("in/b.png")
    Path("in/c.png").touch()
    colour = re.compile(r"\x1b\[(\d+;)*[39][0-8][;m]")
    assert colour.search(on_terminal("denoise", "in", "-o", "out")[1])
    _, shown = on_terminal("denoise", "in", "-o", "out", NO_COLOR="1")
    assert re.search(r"3 files .*3/3 +\d:\d\d:\d\d", shown)
    assert not colour.search(shown)


@pytest.mark.parametrize("arguments", ["a.png -o -", "- -o b.png"])
def test_a_terminal_is_no_place_for_an_image(arguments):
    png("a.png")
    status, shown = on_terminal("denoise", "-q", *arguments.split())
    assert (status, shown.count("\n")) == (2, 1)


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


@pytest.mark.parametrize("name", ["b.png", "b.tif", "b.npy", "b.jpg"])
def test_a_write_that_runs_out_of_room_leaves_the_old_files(name):
    png("a.png", 256), png(name)
    Path(f"{name}.json").write_text("{}")
    before = tree()
    done = process(
        "denoise", "a.png", "-o", name, "--weight", "1",
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # or Python's own cache is cut short
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000)),
    )  # fmt: skip
    assert (done.returncode, tree()) == (1, before)
    assert re.fullmatch(f"error: a.png: cannot write {name}: .*space.*\n", done.stderr.decode())


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_device_is_one_line(cli):
    png("a.png")
    ran = cli("denoise", "a.png", "-o", "/dev/full")
    assert ran.status == 1
    assert re.fullmatch("error: a.png: cannot write /dev/full: no space.*\n", ran.err)


def test_where_files_must_have_names_drafts_are_hidden_and_removed(monkeypatch):
    monkeypatch.setattr(replacing, "unnamed_file", lambda folder: None)
    target = destinations.destination("b.png")

    def write(content, fail):
        with target.open() as stream:
            stream.write(content)
            assert sum(name.startswith(".") for name in tree()) == 1
            if fail:
                raise KeyboardInterrupt

    write(b"whole", fail=False)
    with pytest.raises(KeyboardInterrupt):
        write(b"half", fail=True)
    assert tree() == {"b.png": b"whole"}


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


def test_many_processes_write_into_one_new_folder():
    png("a.png")
    names = ["same.png"] * 3 + ["0.png", "1.png", "2.png"]
    children = [start("denoise", "a.png", "-o", f"new/out/{name}", "-q") for name in names]
    assert [(child.communicate()[1], child.returncode) for child in children] == [(b"", 0)] * 6
    written = tree("new/out")
    assert len(written) == 8
    assert len({written[name] for name in names}) == 1


def test_a_log_sent_to_standard_error_is_added_to_what_is_there():
    png("a.png")
    Path("job.log").write_text("earlier\n")
    with Path("job.log").open("a") as stream:
        start("denoise", "a.png", "-o", "b.png", "--log", "/dev/stderr", stderr=stream).wait()
    assert re.fullmatch(
        r"earlier\n\{.*\}\na.png -> b.png.*", Path("job.log").read_text(), re.DOTALL
    )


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
