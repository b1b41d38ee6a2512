"""Clocks and memory gauges."""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from time import perf_counter

import numpy as np

TVCLI = [sys.executable, "-m", "tvcli"]
WINDOW = 0.2
"""The least seconds in one timing. A short call would find quiet moments that a long one cannot."""
ROUNDS = 5

# A child's peak starts from its parent's size, so a small parent stands between it and us.
GAUGE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - began, peak * (1 if sys.platform == "darwin" else 1024))
"""


def best_time(work: Callable[[], object], budget: float = 1.0) -> float:
    """The mean time of a call in the best of as many windows as start within `budget` seconds."""
    # Once glibc has freed one large block it stops handing memory back. Until then a peer that
    # makes many temporaries spends half its time in page faults, which would flatter us.
    np.ones(3_000_000)
    times: list[float] = []
    end = perf_counter() + budget
    while not times or perf_counter() < end:
        began, calls = perf_counter(), 0
        while (spent := perf_counter() - began) < WINDOW:
            work()
            calls += 1
        times.append(spent / calls)
    return min(times)


def median_seconds(calls: dict[str, Callable[[], object]]) -> dict[str, float]:
    """Time the calls in turn, several times over, so that a noisy moment affects them alike."""
    rounds = [[best_time(call, 0) for call in calls.values()] for _ in range(ROUNDS)]
    return dict(zip(calls, np.median(rounds, axis=0).tolist(), strict=True))


def peak_bytes(work: Callable[[], object]) -> int:
    """The most that `work` holds at once. Kernels allocate nothing, so NumPy's count is whole."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def whole_process(*command: object) -> tuple[float, int]:
    """The seconds that a command takes, and its peak resident bytes."""
    gauge = [sys.executable, "-S", "-c", GAUGE, *map(str, command)]
    seconds, peak = subprocess.check_output(gauge).split()[-2:]
    return float(seconds), int(peak)
