"""Match quoted patterns. Unlike in Python's `glob`, `**` follows no link and enters no store."""

# Unlike those of Path, the tests in os.path never raise, whatever the name or the permissions.
# ruff: noqa: PTH112, PTH114, PTH207

import glob
import os
from collections.abc import Iterator
from pathlib import Path

from tvcli import formats


def is_folder(name: str | Path) -> bool:
    """Whether `name` is a folder of files. A store is one image, so it does not count."""
    return name != "-" and os.path.isdir(name) and not formats.is_store(name)


def is_pattern(name: str) -> bool:
    """Whether `name` is to be matched. A file that is really called `[red].png` comes first."""
    return glob.has_magic(name) and not os.path.lexists(name)


def matches(pattern: str) -> list[Path]:
    """The paths that match, in order."""
    found = set(_match(Path(), Path(pattern).parts, follow_links=True))
    return sorted(filter(os.path.isdir, found) if pattern.endswith(os.sep) else found)


def _match(base: Path, parts: tuple[str, ...], *, follow_links: bool) -> Iterator[Path]:
    if not parts:
        yield base
        return
    first, rest = parts[0], parts[1:]
    if first == "**":
        # It stands for no name at all, or else for one name and then any number more.
        yield from _match(base, rest, follow_links=False)
        if not rest:
            yield from _match(base, ("*",), follow_links=False)
        yield from _match(base, ("*" + os.sep, *parts), follow_links=False)
        return
    for name in glob.iglob(first, root_dir=base):
        path = base / name
        if not os.path.isdir(path) or formats.is_store(path):
            # Going inside a store takes a pattern that names it, such as 'plate.zarr/A/*/0'.
            if not rest or follow_links:
                yield from _match(path, rest, follow_links=follow_links)
        elif follow_links or not os.path.islink(path):
            yield from _match(path, rest, follow_links=follow_links)
