"""Temporary files and folders that have names, and so must be removed however the process ends."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

uninterrupted = threading.Lock()
"""Held during a series of renames that an interruption must not leave half done."""

_paths: set[Path] = set()


def hidden_name(folder: Path) -> Path:
    """A name for a draft in `folder`, which no other process will choose."""
    return folder / f".tvcli-{os.urandom(8).hex()}.part"


@contextmanager
def temporary(path: Path) -> Iterator[Path]:
    """Remove whatever is at `path` after the block, or when the process is interrupted."""
    _paths.add(path)
    try:
        yield path
    finally:
        _remove(path)
        _paths.discard(path)


def remove_temporary_files() -> None:
    """Remove the files that other threads are still using. The process must end right after."""
    uninterrupted.acquire()
    # The second pass removes what a thread added to a folder during the first.
    for path in 2 * list(_paths):
        _remove(path)


def disown_temporary_files() -> None:
    """In a forked process, leave the files that exist so far to the parent."""
    _paths.clear()


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
