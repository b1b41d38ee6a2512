"""The memory of a command together with its worker processes. This needs Linux's /proc."""

import re
import subprocess
import time
from contextlib import suppress
from pathlib import Path


def peak_resident(pid: int) -> int:
    """The most bytes that a running process has had resident."""
    return _field(pid, "status", "VmHWM")


def peak_of_tree(*command: object) -> tuple[int, int]:
    """The peak bytes of a command and its children together, and of the largest one alone.

    The first is sampled 20 times a second, and counts once a page that processes share.
    """
    process = subprocess.Popen(list(map(str, command)))
    together = largest = 0
    while process.poll() is None:
        with suppress(OSError):  # A process may end while it is being read.
            lists = Path(f"/proc/{process.pid}/task").glob("*/children")
            pids = [process.pid, *(int(pid) for each in lists for pid in each.read_text().split())]
            together = max(together, sum(_field(pid, "smaps_rollup", "Pss") for pid in pids))
            largest = max(largest, *map(peak_resident, pids))
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return together, largest


def _field(pid: int, file: str, name: str) -> int:
    found = re.search(rf"^{name}:\s*(\d+) kB", Path(f"/proc/{pid}/{file}").read_text(), re.M)
    return int(found[1]) << 10 if found else 0
