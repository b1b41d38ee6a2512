"""Run a function in forked worker processes, for work where threads would wait for the GIL."""

import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from tvcli.errors import TvcliError
from tvcli.parallel.team import Team
from tvcli.temporary import disown_temporary_files, remove_temporary_files

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

Item = TypeVar("Item")
Value = TypeVar("Value")

CAN_FORK = sys.platform == "linux"
"""Forking is unsafe on macOS and absent on Windows, and a new interpreter is slow to start."""


class WorkerLostError(TvcliError):
    def __str__(self) -> str:
        return (
            "its worker process was killed, perhaps for lack of memory; "
            "give a lower --max-memory, or --jobs 1"
        )


def map_in_processes(
    function: Callable[[Item], Value], items: Iterable[Item], count: int, team: Team
) -> Iterator[tuple[int, Value | WorkerLostError]]:
    """Yield each item's position and result as they finish, with `count` items at a time.

    An item is taken only when a worker is free. Items and results are pickled, but `function` is
    inherited. The workers end as soon as `team` closes or this process ends, even by SIGKILL.
    """
    from multiprocessing.connection import wait

    numbered = enumerate(items)
    pool = _Pool(function)
    busy: dict[Any, int] = {}
    try:
        while True:
            while len(busy) < count and (entry := next(numbered, None)):
                connection = pool.idle.pop() if pool.idle else pool.start_worker()
                with suppress(OSError):  # A worker that has died is noticed when it is read.
                    connection.send(entry[1])
                busy[connection] = entry[0]
            if not busy:
                return
            team.check()
            ready: list[Any] = wait(list(busy), timeout=0.1)
            for connection in ready:
                try:
                    value, failure = connection.recv()
                    pool.idle.append(connection)
                except (EOFError, OSError):
                    value, failure = WorkerLostError(), None
                if failure:
                    raise failure
                yield busy.pop(connection), value
    finally:
        pool.close()


class _Pool:
    """Forked workers. Each watches a pipe, and exits when this process closes the other end."""

    def __init__(self, function: Callable[[Any], object]) -> None:
        self.idle: list[Connection] = []
        self._function = function
        self._workers: dict[int, Connection] = {}
        self._watched, self._held_open = os.pipe()

    def start_worker(self) -> "Connection":
        from multiprocessing.connection import Pipe

        ours, theirs = Pipe()
        # Python warns because other threads may hold locks. Ours only wait or draw the progress
        # bar at this point, and a worker prints nothing.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            pid = os.fork()
        if pid == 0:
            try:
                self._serve(theirs)
            finally:
                os._exit(1)
        theirs.close()
        self._workers[pid] = ours
        return ours

    def close(self) -> None:
        os.close(self._held_open)
        os.close(self._watched)
        for pid, connection in self._workers.items():
            with suppress(ChildProcessError):  # The shell may have told us to ignore SIGCHLD.
                os.waitpid(pid, 0)
            connection.close()

    def _serve(self, connection: "Connection") -> NoReturn:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN)  # The parent reports these, and then ends.
        sys.stderr = sys.__stderr__  # rich replaces it, and may have held its lock at the fork.
        disown_temporary_files()
        os.close(self._held_open)
        threading.Thread(target=self._exit_with_parent, daemon=True).start()
        while True:
            item = connection.recv()
            try:
                connection.send((self._function(item), None))
            except Exception as failure:
                failure.add_note(traceback.format_exc())
                connection.send((None, failure))

    def _exit_with_parent(self) -> NoReturn:
        os.read(self._watched, 1)
        remove_temporary_files()
        os._exit(0)
