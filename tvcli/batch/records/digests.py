"""SHA-256 digests of files, stores and sets of slices, as the log records them."""

import hashlib
import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, cast

from tvcli.io import Slices
from tvcli.io.folders import walk

Content: TypeAlias = Path | bytes | BinaryIO | Slices
DigestFiles: TypeAlias = Callable[[Sequence[Path]], Iterable[str]]

MANIFEST = ".written-by-tvcli"
"""The file in which a store that tvcli wrote keeps its own `listing`."""


def digest(content: Content, digest_files: DigestFiles | None = None) -> str:
    """The digest of a file's bytes, or of a list of the digests of several files.

    `digest_files` can hand the files of a store to a cluster.
    """
    if isinstance(content, Path) and content.is_dir():
        content = listing(content, digest_files)
    if isinstance(content, Slices):
        return str(logged_digests(content)["sha256"])
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    if isinstance(content, Path):
        with content.open("rb") as stream:
            return digest(stream)
    content.seek(0)
    return hashlib.file_digest(cast("Any", content), "sha256").hexdigest()


def logged_digests(content: Content) -> dict[str, Any]:
    """The log's fields for an output: its digest, and that of each file if it is made of slices."""
    if not isinstance(content, Slices):
        return {"sha256": digest(content)}
    slices = list(map(digest, content.paths))
    return {"sha256": digest("".join(f"{each}\n" for each in slices).encode()), "slices": slices}


def listing(store: Path, digest_files: DigestFiles | None = None) -> bytes:
    """What `sha256sum` prints for a store's files. A link counts as the name that it points to."""
    entries = {name: entry for name, entry in walk(store) if entry.name != MANIFEST}
    links = [name for name, entry in entries.items() if entry.is_symlink()]
    files = [name for name, entry in entries.items() if entry.is_file(follow_symlinks=False)]
    digests = {name: digest(bytes((store / name).readlink())) for name in links}
    contents = (digest_files or partial(map, digest))([store / name for name in files])
    digests |= zip(files, contents, strict=True)
    return os.fsencode("".join(f"{each}  {name}\n" for name, each in sorted(digests.items())))
