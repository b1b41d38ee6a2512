"""How much memory a run may take, and how that is divided."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tvcli.errors import TvcliError
from tvcli.options.run import RunOptions
from tvcli.options.units import describe_size

# This covers the interpreter, the libraries, the noise sample and the strips in flight. It is not
# measured, so that the tiles, and with them the pixels, are the same in every run.
OVERHEAD = 128 << 20
# The allocator keeps some of what is freed.
USABLE = 0.9
DEFAULT_SHARE = 0.6


@dataclass(frozen=True)
class Budget:
    """A limit on the whole run, shared equally by `files` files at once."""

    limit: int
    files: int = 1
    overhead: int = OVERHEAD
    """What is set aside for Python. Each worker process has its own."""

    @classmethod
    def of(cls, options: RunOptions, files: int = 1) -> "Budget":
        return cls(options.max_memory or default_limit(), files)

    @property
    def each(self) -> int:
        """The bytes that one file may take."""
        return max(0, int((self.limit - self.overhead) * USABLE)) // self.files

    @staticmethod
    def least_limit(needed: int) -> int:
        """The limit under which a file that runs alone may take `needed` bytes."""
        return OVERHEAD + math.ceil(needed / USABLE) + 1

    def fitting(self, needed: int) -> "Budget":
        """This budget for as many files at once as can have `needed` bytes each, or for one."""
        return replace(self, files=max(1, min(self.files, self.each * self.files // needed)))

    def refusal(self, needed: int) -> TvcliError:
        """The error for a file that takes `needed` bytes even alone."""
        limit, least = describe_size(self.limit), describe_size(self.least_limit(needed))
        return TvcliError(f"does not fit in {limit} of memory; give --max-memory {least} or more")


def default_limit() -> int:
    """A share of the least of the machine's memory and the limits set on this process."""
    return int(DEFAULT_SHARE * min(_limits(), default=8 << 30))


def _limits() -> Iterator[int]:
    with suppress(AttributeError, ValueError, OSError):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(ImportError):
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            if (soft := resource.getrlimit(kind)[0]) > 0:
                yield soft
    with suppress(OSError):
        yield from cgroup_limits(Path("/proc/self/cgroup").read_text(), Path("/sys/fs/cgroup"))


def cgroup_limits(membership: str, root: Path) -> Iterator[int]:
    """The memory limits of a process's control group and its parents, in versions 1 and 2."""
    for line in membership.splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        top = root / "memory" if controllers else root
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # The file is absent, or says "max".
                yield int((top / folder / name).read_text())
