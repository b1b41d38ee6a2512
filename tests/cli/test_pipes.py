"""Standard input and output, and named pipes."""

import os
import re
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest

from tests.cli.support import png, process, read, start, tree, wait_for
from tvcli.batch.inputs import sources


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


def test_a_log_sent_to_standard_error_is_added_to_what_is_there():
    png("a.png")
    Path("job.log").write_text("earlier\n")
    with Path("job.log").open("a") as stream:
        start("denoise", "a.png", "-o", "b.png", "--log", "/dev/stderr", stderr=stream).wait()
    assert re.fullmatch(
        r"earlier\n\{.*\}\na.png -> b.png.*", Path("job.log").read_text(), re.DOTALL
    )
