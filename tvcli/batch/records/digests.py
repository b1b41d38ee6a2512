"""SHA-256 digests of files, stores and sets of slices, as the log records them."""

import hashlib
import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeAlias

from tvcli.io import Slices

Content: TypeAlias = Path | bytes | BinaryIO | Slices
DigestFiles: TypeAlias = Callable[[Sequence[Path]], Iterable[str]]


def digest(content: Content, digest_files: DigestFiles | None = None) -> str:
    """The digest of a file's bytes, or of a list of the digests of several files.

    For a store, the list is what `sha256sum` prints for its files in the order of their names.
    `digest_files` can hand those files to a cluster.
    """
    digest_files = digest_files or partial(map, digest)
    if isinstance(content, Slices):
        return digest("".join(f"{each}\n" for each in digest_files(content.paths)).encode())
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    if isinstance(content, Path) and content.is_dir():
        names = sorted(_file_names(content))
        pairs = zip(digest_files([content / name for name in names]), names, strict=True)
        return digest(os.fsencode("".join(f"{each}  {name}\n" for each, name in pairs)))
    if isinstance(content, Path):
        with content.open("rb") as stream:
            return digest(stream)
    content.seek(0)
    running = hashlib.sha256()
    while chunk := content.read(1 << 18):
        running.update(chunk)
    return running.hexdigest()


def _file_names(store: Path) -> Iterable[str]:
    for folder, _, names in os.walk(store, followlinks=True):
        inside = Path(folder).relative_to(store)
        yield from ((inside / name).as_posix() for name in names)
