"""Lines for standard error. Each is one line of plain text, whatever a file is called."""

import os
import re
import sys
import threading

import click

UNSAFE = "[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]"

_lock = threading.Lock()


def plain(text: str) -> str:
    """`text` with line breaks, escape codes and undecodable bytes spelt out."""
    return re.sub(UNSAFE, lambda match: ascii(match[0])[1:-1], text)


def note(text: str) -> None:
    _write_line("", text)


def warning(text: str) -> None:
    _write_line(click.style("warning: ", fg="yellow", bold=True), text)


def error(text: str) -> None:
    _write_line(click.style("error: ", fg="red", bold=True), text)


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _write_line(label: str, text: str) -> None:
    if sys.stderr is None:
        return
    if os.environ.get("NO_COLOR") or not on_terminal():
        label = click.unstyle(label)
    # While a progress bar is up, rich replaces sys.stderr so as to print above the bar.
    with _lock:
        sys.stderr.write(f"{label}{plain(text)}\n")
        sys.stderr.flush()
