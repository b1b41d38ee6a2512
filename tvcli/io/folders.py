"""List all that a store holds. Unlike `Path.rglob`, this hides no folder that cannot be read."""

import os
from collections.abc import Iterator
from pathlib import Path


def walk(folder: Path, prefix: str = "") -> Iterator[tuple[str, "os.DirEntry[str]"]]:
    """Every entry below `folder` in order, after its relative name. No link is followed."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        yield prefix + entry.name, entry
        if entry.is_dir(follow_symlinks=False):
            yield from walk(Path(entry), f"{prefix}{entry.name}/")
