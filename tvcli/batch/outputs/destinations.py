"""Where results go. Each destination is written as a draft, and receives all of it or nothing."""

import errno
import os
import shutil
import stat
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from tvcli.batch.outputs import ownership, replacing
from tvcli.batch.records.digests import Content, DigestFiles, digest, listing
from tvcli.errors import TvcliError, UsageError
from tvcli.io.folders import walk
from tvcli.temporary import hidden_name, temporary, uninterrupted

STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")
# These stand for streams that the shell has opened, even where it opened a regular file.
DESCRIPTORS = ("/dev/stderr", "/dev/fd/", "/proc/self/fd/")


@dataclass(frozen=True)
class OnDisk(ABC):
    """A file or a folder that a finished draft replaces in one step."""

    name: str
    """The name as the user would write it."""
    path: Path
    """The absolute path with links followed, so that a link stays a link."""
    in_place: bool = False
    """Whether it replaces its own input. The draft then reaches the disk before it is moved."""
    logged: frozenset[str] = frozenset()
    """The digests by which an earlier log shows that what is here now is tvcli's own."""

    def prepare(self) -> None:
        """Make the parent folder, and fail now if the draft could not be moved here later."""
        folder = self.path.parent
        with _explained(self.name):
            if not folder.exists():
                folder.mkdir(parents=True, exist_ok=True)
            if not folder.is_dir():
                raise _os_error(errno.ENOTDIR)
            _check_writable(folder)
            try:  # From Python 3.14 on, `Path.exists` would hide an error such as too long a name.
                self.path.stat()
            except FileNotFoundError:
                return
            _check_writable(self.path)
            self._check_replaceable()

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """A hidden path to write to. It takes this one's place if the block ends normally."""
        self.prepare()
        with _explained(self.name), temporary(hidden_name(self.path.parent)) as draft:
            yield draft
            self.replace_with(draft)

    @abstractmethod
    def replace_with(self, draft: Path) -> None:
        """Put a finished draft in this one's place. The caller removes what is left at `draft`."""

    @abstractmethod
    def _check_replaceable(self) -> None: ...

    def _refusal(self, cause: str) -> TvcliError:
        return TvcliError(
            f"will not replace {self.name}, since {cause}; move it, or use another name"
        )


@dataclass(frozen=True)
class File(OnDisk):
    """A regular file."""

    only_own: ownership.Kind | None = None
    """Unless -o names the file, it replaces only one of this kind that tvcli wrote."""

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """A seekable stream, whose content takes the file's name if the block ends normally."""
        with self.draft() as draft:
            unnamed = replacing.unnamed_file(draft.parent)
            with unnamed or draft.open("x+b") as stream:
                yield stream
                stream.flush()
                if unnamed:
                    replacing.give_name(stream, draft)

    def replace_with(self, draft: Path) -> None:
        if self.in_place:
            replacing.flush_to_disk(draft)
        replacing.copy_attributes(self.path, draft)
        draft.replace(self.path)

    def check_draft(self, content: Content) -> None:
        """An image has no mark of tvcli's. With no log, it is replaced only by the same bytes."""
        if self.only_own == "image" and self.path.exists() and digest(self.path) != digest(content):
            self._check_own("image")

    def _check_replaceable(self) -> None:
        if self.path.is_dir():
            raise _os_error(errno.EISDIR)
        if self.only_own and self.only_own != "image":
            self._check_own(self.only_own)

    def _check_own(self, kind: ownership.Kind) -> None:
        if not ownership.is_own(self.path, kind, self.logged):
            raise self._refusal(f"nothing shows that it is tvcli's own {kind}")


class Store(OnDisk):
    """A folder that is one image, as a Zarr store is."""

    def finish(self, draft: Path, digest_files: DigestFiles | None = None) -> bytes:
        """The listing of a filled draft. A new store keeps it, to be known by it later."""
        listed = listing(draft, digest_files)
        if not self.in_place:
            ownership.mark_store(draft, listed)
        return listed

    def replace_with(self, draft: Path) -> None:
        if self.in_place:
            replacing.flush_to_disk(draft)
        replacing.copy_tree_attributes(self.path, draft)
        replacing.swap_folders(draft, self.path)

    def _check_replaceable(self) -> None:
        for _, entry in walk(self.path):  # The old store must be removable once it is replaced.
            if entry.is_dir(follow_symlinks=False):
                _check_writable(Path(entry))
        if not self.in_place and (name := ownership.foreign_file(self.path, self.logged)):
            raise self._refusal(f"it holds other files than tvcli wrote, such as {name}")


@dataclass(frozen=True)
class SliceFiles:
    """A volume that is written as one file for each slice. It goes by its first file's name."""

    files: Mapping[Path, File]
    """The output for each input slice."""

    @property
    def name(self) -> str:
        return next(iter(self.files.values())).name

    @property
    def path(self) -> Path:
        return next(iter(self.files.values())).path

    @contextmanager
    def draft(self) -> Iterator[dict[Path, Path]]:
        """A hidden path for each input slice. No file is replaced until all are written."""
        with ExitStack() as stack:
            drafts = {key: stack.enter_context(file.draft()) for key, file in self.files.items()}
            yield drafts
            for key, file in self.files.items():
                if file.in_place:  # Waiting for the disk now keeps the renames close together.
                    replacing.flush_to_disk(drafts[key])
            with uninterrupted:
                stack.close()


@dataclass(frozen=True)
class Stream:
    """Standard output, or a pipe or device that must be written to and never replaced."""

    name: str = "-"
    path: Path | None = None

    def prepare(self) -> None:
        if self.path is None and sys.stdout is None:
            raise TvcliError("standard output is closed; give a file to write to")

    def refuse_terminal(self) -> None:
        """Call this before sending binary data."""
        if self.path is None:
            terminal = sys.stdout.isatty()
        elif terminal := self.path.is_char_device():
            with _explained(self.name), self.path.open("ab") as device:
                terminal = device.isatty()
        if terminal:
            raise UsageError("will not write an image to a terminal; pipe it on, or give -o FILE")

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """A seekable stream, whose content is sent on if the block ends normally."""
        self.prepare()
        with _explained(self.name), tempfile.TemporaryFile() as draft:
            yield draft
            draft.seek(0)
            if self.path is None:
                shutil.copyfileobj(draft, sys.stdout.buffer)
                sys.stdout.buffer.flush()
            else:
                with self.path.open("ab") as device:
                    shutil.copyfileobj(draft, device)


Destination: TypeAlias = File | Stream
"""Where the bytes of one file can go."""
Target: TypeAlias = File | Stream | Store
ImageDestination: TypeAlias = Target | SliceFiles


def destination(name: str | os.PathLike[str], **fields: Any) -> Destination:
    """What a name stands for; `-` is standard output. A `File` gets `fields`."""
    name = os.fspath(name)
    if name in STANDARD_OUTPUT:
        return Stream(name)
    if name.startswith(DESCRIPTORS):
        return Stream(name, Path(name))
    with suppress(OSError):
        mode = Path(name).stat().st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
            return Stream(name, Path(name).absolute())
    return File(name, Path(os.path.realpath(name)), **fields)


def _check_writable(path: Path) -> None:
    if not os.access(path, os.W_OK):
        raise _os_error(errno.EACCES)


def _os_error(number: int) -> OSError:
    return OSError(number, os.strerror(number))


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as failure:
        full = failure.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None)
        remedy = "free some space or write elsewhere" if full else "choose another place"
        cause = (failure.strerror or str(failure)).lower()
        target = "to standard output" if name == "-" else name
        raise TvcliError(f"cannot write {target}: {cause}; {remedy}") from failure
