"""Run a function in worker processes, for work where threads would wait for the GIL."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Any, NoReturn, TypeVar

from tvcli.errors import TvcliError
from tvcli.parallel.team import Team
from tvcli.temporary import disown_temporary_files, remove_temporary_files

Item = TypeVar("Item")
Value = TypeVar("Value")

CAN_FORK = sys.platform == "linux"
"""Forking is unsafe on macOS and absent on Windows, and a new interpreter is slow to start."""

_function: Callable[[Any], Any]
"""In a worker, the function that it inherited."""


class WorkerLostError(TvcliError):
    def worded(self) -> str:
        return (
            "its worker process was killed, perhaps for lack of memory; "
            "give a lower --max-memory, or --jobs 1"
        )


def map_in_processes(
    function: Callable[[Item], Value], items: Iterable[Item], count: int, team: Team
) -> Iterator[tuple[int, Value | WorkerLostError]]:
    """Yield each item's position and result as they finish, with `count` items at a time.

    An item is taken only when a worker is free. Items and results are pickled, but `function` is
    inherited. Each worker is a pool of its own, since a killed worker breaks its whole pool. The
    workers end as soon as `team` closes or this process ends, even by SIGKILL.
    """
    from multiprocessing import get_context

    watched, held_open = os.pipe()
    numbered = enumerate(items)
    idle: list[futures.Executor] = []
    busy: dict[futures.Future[Value], tuple[int, futures.Executor]] = {}

    def submit(position: int, item: Item) -> None:
        start = get_context("fork"), _start_worker, (function, watched, held_open)
        pool = idle.pop() if idle else futures.ProcessPoolExecutor(1, *start)
        try:
            # Python warns of a fork because other threads may hold locks. Ours only wait or draw
            # the progress bar at this point, and a worker prints nothing.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                busy[pool.submit(_call, item)] = position, pool
        except futures.BrokenExecutor:  # Its worker was killed while it was idle.
            submit(position, item)

    try:
        while True:
            while len(busy) < count and (entry := next(numbered, None)):
                submit(*entry)
            if not busy:
                return
            team.check()
            for future in futures.wait(busy, 0.1, futures.FIRST_COMPLETED).done:
                position, pool = busy.pop(future)
                lost = isinstance(future.exception(), futures.BrokenExecutor)
                idle.append(pool)
                yield position, WorkerLostError() if lost else future.result()
    finally:
        os.close(held_open)
        os.close(watched)
        for pool in (*idle, *(pool for _, pool in busy.values())):
            pool.shutdown()


def _start_worker(function: Callable[[Any], Any], watched: int, held_open: int) -> None:
    global _function
    _function = function
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)  # The parent reports these, and then ends.
    sys.stderr = sys.__stderr__  # rich replaces it, and may have held its lock at the fork.
    disown_temporary_files()
    os.close(held_open)
    threading.Thread(target=_exit_when_closed, args=[watched], daemon=True).start()


def _call(item: Any) -> Any:
    return _function(item)


def _exit_when_closed(pipe: int) -> NoReturn:
    os.read(pipe, 1)
    remove_temporary_files()
    os._exit(0)
