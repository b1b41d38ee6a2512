"""Where an input comes from: a file, a store, a set of slices, a pipe or standard input."""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from tvcli import formats
from tvcli.errors import TvcliError, UsageError
from tvcli.io import Slices
from tvcli.temporary import temporary

# A longer stream goes through a temporary file, from which large pictures can be read in parts.
HELD_IN_MEMORY = 16 << 20


@dataclass(frozen=True)
class Source:
    name: str
    """The name as the user would write it."""
    path: Path | None
    """The absolute path, or None for standard input."""
    relative: Path
    """Where its result goes inside an output folder."""
    slices: tuple["Source", ...] = ()
    """All the files, if the input is a volume of slices. It goes by the name of the first."""

    @classmethod
    def named(cls, name: str | Path, relative: Path | None = None) -> "Source":
        path = None if str(name) == "-" else Path(name).absolute()
        return cls(str(name), path, relative or Path(Path(name).name))

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(each.path for each in self.slices or [self] if each.path)

    @property
    def stored(self) -> Path | Slices:
        """An input that is no pipe, as `io.read` and `digest` take it."""
        return Slices(self.paths) if self.slices else self.paths[0]

    def state(self) -> list[os.stat_result]:
        """The status of each of its files, or nothing if any is missing."""
        with suppress(OSError):
            return [path.stat() for path in self.paths]
        return []

    @property
    def is_pipe(self) -> bool:
        with suppress(OSError):
            return self.path is None or self.path.is_fifo()
        return False

    @contextmanager
    def open(self) -> Iterator[Path | bytes | Slices]:
        """The input as `io.read` takes it. A pipe is read to its end first."""
        if self.path is None:
            if sys.stdin is None or sys.stdin.isatty():
                raise UsageError(
                    "no image is coming on standard input; pipe one in, or name a file"
                )
            with _captured(sys.stdin.buffer) as content:
                yield content
            return
        if self.slices or formats.is_store(self.path):
            yield self.stored
            return
        try:
            stream = self.path.open("rb")
        except (FileNotFoundError, NotADirectoryError):
            raise TvcliError("no such file; check the name") from None
        except OSError as failure:
            cause = (failure.strerror or str(failure)).lower()
            raise TvcliError(f"cannot be read: {cause}; check the file") from failure
        with stream:
            if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
                yield self.path
            else:
                with _captured(stream) as content:
                    yield content


@contextmanager
def _captured(stream: BinaryIO) -> Iterator[Path | bytes]:
    head = stream.read(HELD_IN_MEMORY)
    if len(head) < HELD_IN_MEMORY:
        yield head
        return
    descriptor, name = tempfile.mkstemp(prefix="tvcli-")
    with temporary(Path(name)) as path:
        with os.fdopen(descriptor, "wb") as spool:
            spool.write(head)
            del head
            shutil.copyfileobj(stream, spool)
        yield path
