"""Where results go. Each destination is written as a draft, and receives all of it or nothing."""

import errno
import os
import shutil
import stat
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TypeAlias

from tvcli import formats
from tvcli.batch.outputs import replacing
from tvcli.errors import TvcliError, UsageError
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
    durable: bool = False
    """Whether the draft must reach the disk first, because it replaces the only copy."""

    def prepare(self) -> None:
        """Make the parent folder, and fail now if the draft could not be moved here later."""
        folder = self.path.parent
        with _explained(self.name):
            if not folder.exists():
                folder.mkdir(parents=True, exist_ok=True)
            if not folder.is_dir():
                raise _os_error(errno.ENOTDIR)
            exists = False
            # From Python 3.14 on, `Path.exists` would hide an error such as too long a name.
            with suppress(FileNotFoundError):
                exists = bool(self.path.stat())
            if exists:
                self._check_replaceable()
            if not os.access(folder, os.W_OK) or (exists and not os.access(self.path, os.W_OK)):
                raise _os_error(errno.EACCES)

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """A hidden path to write to. It takes this one's place if the block ends normally."""
        self.prepare()
        with _explained(self.name), temporary(hidden_name(self.path.parent)) as draft:
            yield draft
            self.replace_with(draft)

    def replace_with(self, draft: Path) -> None:
        """Put a finished draft in this one's place. The caller removes what is left at `draft`."""
        if self.durable:
            replacing.flush_to_disk(draft)
        replacing.copy_attributes(self.path, draft)
        self._move(draft)

    @abstractmethod
    def _check_replaceable(self) -> None: ...

    @abstractmethod
    def _move(self, draft: Path) -> None: ...


class File(OnDisk):
    """A regular file."""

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

    def _check_replaceable(self) -> None:
        if self.path.is_dir():
            raise _os_error(errno.EISDIR)

    def _move(self, draft: Path) -> None:
        draft.replace(self.path)


class Store(OnDisk):
    """A folder that is one image, as a Zarr store is."""

    def _check_replaceable(self) -> None:
        if not formats.is_store(self.path) and any(self.path.iterdir()):
            raise OSError(errno.ENOTEMPTY, "it is a folder that holds other files")

    def _move(self, draft: Path) -> None:
        replacing.swap_folders(draft, self.path)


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

    def prepare(self) -> None:
        for file in self.files.values():
            file.prepare()

    @contextmanager
    def draft(self) -> Iterator[dict[Path, Path]]:
        """A hidden path for each input slice. No file is replaced until all are written."""
        with ExitStack() as stack:
            drafts = {key: stack.enter_context(file.draft()) for key, file in self.files.items()}
            yield drafts
            for key, file in self.files.items():
                if file.durable:  # Waiting for the disk now keeps the renames close together.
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
        import tempfile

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
ImageDestination: TypeAlias = File | Stream | Store | SliceFiles


def destination(name: str | os.PathLike[str], *, durable: bool = False) -> Destination:
    """What a name on the command line stands for; `-` is standard output."""
    name = os.fspath(name)
    if name in STANDARD_OUTPUT:
        return Stream(name)
    if name.startswith(DESCRIPTORS):
        return Stream(name, Path(name))
    with suppress(OSError):
        mode = Path(name).stat().st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
            return Stream(name, Path(name).absolute())
    return File(name, Path(os.path.realpath(name)), durable)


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
