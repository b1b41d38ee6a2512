"""What a terminal is shown."""

import os
import pty
import re
from contextlib import suppress
from pathlib import Path

import pytest

from tests.cli.support import png, start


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
