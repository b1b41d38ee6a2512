"""How much memory a run may take, and how that is divided."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tvcli.errors import TvcliError

# This covers the interpreter, the libraries, the noise sample and the strips in flight. It is not
# measured, so that the tiles, and with them the pixels, are the same in every run.
OVERHEAD = 128 << 20
# The allocator keeps some of what is freed.
USABLE = 0.9
DEFAULT_SHARE = 0.6
UNITS = "KMGT"


@dataclass(frozen=True)
class Budget:
    """A limit on the whole run, shared equally by `files` files at once."""

    limit: int
    files: int = 1
    overhead: int = OVERHEAD
    """What is set aside for Python. Each worker process has its own."""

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
        least = describe(self.least_limit(needed))
        return TvcliError(
            f"does not fit in {describe(self.limit)} of memory; give --max-memory {least} or more"
        )


def parse(text: str) -> int:
    """Bytes from a size such as `512M`, `1.5G` or `2GiB`, in powers of 1024."""
    match = re.fullmatch(rf"(\d+\.?\d*|\.\d+) *([{UNITS}]?)I?B?", text.strip().upper())
    if not match or not 0 < float(match[1]) < 1e18:
        raise ValueError(f"{text!r} is not a size such as 512M or 2G")
    return math.ceil(float(match[1]) * (1 << 10 * (UNITS.index(match[2]) + 1 if match[2] else 0)))


def describe(size: int) -> str:
    """A size that `parse` reads, rounded up."""
    for power in (3, 2):
        if size >= 1 << 10 * power and (power == 2 or size % (1 << 30) == 0):
            return f"{math.ceil(size / (1 << 10 * power))}{UNITS[power - 1]}"
    return f"{size}B"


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
        for folder in (group, *group.parents):
            v1, v2 = (
                root / "memory" / folder / "memory.limit_in_bytes",
                root / folder / "memory.max",
            )
            with suppress(OSError, ValueError):  # The file is absent, or says "max".
                yield int((v1 if controllers else v2).read_text())
