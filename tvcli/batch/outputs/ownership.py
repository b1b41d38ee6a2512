"""Tell what tvcli wrote from what it did not. Only the former is replaced unless -o names it."""

import json
import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Literal, TypeAlias

from tvcli import figures
from tvcli.batch.records import log
from tvcli.batch.records.digests import MANIFEST, digest, listing
from tvcli.io.folders import walk

Kind: TypeAlias = Literal["log", "report", "figure", "image"]

MOST_BYTES = 64 << 20
"""No figure, and no line of a report, is larger."""


def is_own(path: Path, kind: Kind, logged: Collection[str] = ()) -> bool:
    """Whether an existing file is empty, has the marks of its kind, or has a `logged` digest."""
    if not path.stat().st_size:
        return True
    if kind == "log":
        return log.read_head(path) is not None
    with path.open("rb") as stream, suppress(ValueError, AttributeError):
        if kind == "report":
            return bool(json.loads(stream.readline(MOST_BYTES)).keys() >= {"converged", "status"})
        if kind == "figure" and figures.MARK.encode() in stream.read(MOST_BYTES):
            return True
    return bool(logged) and digest(path) in logged


def foreign_file(store: Path, logged: Collection[str]) -> str | None:
    """The name of a file in a folder that tvcli did not write, or that has changed since."""
    files = [Path(entry) for _, entry in walk(store) if not entry.is_dir(follow_symlinks=False)]
    manifest = next((path for path in files if path.name == MANIFEST), None)
    if manifest is None:
        return None if not files or (logged and digest(store) in logged) else files[0].name
    written = set(manifest.read_bytes().split(b"\n"))
    others = (line for line in listing(store).split(b"\n") if line not in written)
    return next((os.fsdecode(line.partition(b"  ")[2]) for line in others), None)


def mark_store(store: Path, listed: bytes) -> None:
    """Leave a new store's listing inside an array, since Zarr warns of strange files in a group."""
    paths = [Path(entry) for _, entry in walk(store) if not entry.is_symlink()]
    for copied in (path for path in paths if path.name == MANIFEST):
        copied.unlink()
    next(filter(_describes_array, paths)).with_name(MANIFEST).write_bytes(listed)


def _describes_array(path: Path) -> bool:
    if path.name == "zarr.json":
        return bool(json.loads(path.read_bytes()).get("node_type") == "array")
    return path.name == ".zarray"
