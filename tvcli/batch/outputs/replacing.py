"""What the operating system offers for replacing a file or a folder in one step."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from tvcli.io.folders import walk
from tvcli.temporary import hidden_name, uninterrupted

AT_FDCWD, RENAME_EXCHANGE = -100, 2


def unnamed_file(folder: Path) -> BinaryIO | None:
    """A file with no name, which even SIGKILL cannot leave behind, or None if there are none."""
    if not (hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir()):
        return None
    try:
        return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "w+b")
    except OSError:
        return None


def give_name(stream: BinaryIO, name: Path) -> None:
    """Link a file from `unnamed_file` into its folder."""
    descriptors = os.open("/proc/self/fd", os.O_RDONLY)
    try:
        os.link(str(stream.fileno()), name, src_dir_fd=descriptors, follow_symlinks=True)
    except OSError:  # The file system has no hard links.
        stream.seek(0)
        with name.open("xb") as copy:
            shutil.copyfileobj(stream, copy)
    finally:
        os.close(descriptors)


def flush_to_disk(path: Path) -> None:
    """Wait until a file, or every file in a folder, is on the disk."""
    for file in [path / name for name, _ in walk(path)] if path.is_dir() else [path]:
        if file.is_file() and not file.is_symlink():
            with file.open("r+b") as stream:
                os.fsync(stream.fileno())


def copy_attributes(old: Path, new: Path) -> None:
    """Give `new` the owner, permissions and attributes of the file that it replaces, if any."""
    if not old.exists():
        return
    status, own = old.stat(), new.stat()
    if hasattr(os, "chown"):
        for owner in (-1, status.st_uid):  # The group is often allowed where the owner is not.
            with suppress(OSError):
                os.chown(new, owner, status.st_gid)
    with suppress(OSError):  # Some file systems have no permissions to keep.
        shutil.copystat(old, new)
        os.utime(new, ns=(own.st_atime_ns, own.st_mtime_ns))


def copy_tree_attributes(old: Path, new: Path) -> None:
    """`copy_attributes` throughout a folder. What is new in it is made like its neighbour."""
    if not old.exists():
        return
    neighbours: dict[bool, Path] = {}
    for name in ["", *(name for name, entry in walk(new) if not entry.is_symlink())]:
        counterpart, is_folder = old / name, (new / name).is_dir()
        if counterpart.exists() and counterpart.is_dir() == is_folder:
            neighbours[is_folder] = counterpart
        if is_folder in neighbours:
            copy_attributes(neighbours[is_folder], new / name)


def swap_folders(draft: Path, target: Path) -> None:
    """Move `draft` to `target`, and whatever was at `target` to `draft`."""
    with uninterrupted:
        if not target.exists():
            draft.rename(target)
        elif not _exchange(draft, target):
            aside = target.rename(hidden_name(target.parent).with_suffix(".old"))
            try:
                draft.rename(target)
            finally:
                aside.rename(draft if target.exists() else target)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two names in one step. Only Linux can, and not on every file system."""
    import ctypes

    with suppress(AttributeError, OSError, TypeError):
        names = AT_FDCWD, os.fsencode(first), AT_FDCWD, os.fsencode(second)
        return bool(ctypes.CDLL(None).renameat2(*names, RENAME_EXCHANGE) == 0)
    return False
