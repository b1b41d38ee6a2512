"""One set of threads, shared by files, planes and rows."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Self, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

# Handing work to another thread costs about as much as a cheap kernel does on this many pixels.
BAND_PIXELS = 1 << 16


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(eq=False)
class _Loop:
    """One call of `Team.map` in progress."""

    function: Callable[[Any], Any]
    items: Sequence[Any]
    limit: int
    depth: int
    started: int = 0
    running: int = 0
    values: dict[int, Any] = field(default_factory=dict)
    failure: BaseException | None = None

    @property
    def exhausted(self) -> bool:
        return self.started == len(self.items) or self.failure is not None

    @property
    def ready(self) -> bool:
        return not self.exhausted and self.running < self.limit


class Team:
    """`size` threads in all, the caller's included.

    Loops nest. A free thread takes the outermost work that is waiting, since that needs the least
    coordination; when the files or planes run out, it helps with the rows of those that remain.
    """

    def __init__(self, size: int | None = 1, abandoned: Callable[[], bool] = lambda: False) -> None:
        self.size = size or usable_cores()
        self._changed = threading.Condition()
        self._loops: list[_Loop] = []
        self._helpers = 0
        self._here = threading.local()
        self._closed = False
        self._abandoned = abandoned

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def check(self) -> None:
        """Abandon this thread's work if the team has been closed, as it is on Ctrl-C."""
        if self._closed or self._abandoned():
            raise CancelledError

    def map(
        self, function: Callable[[Item], Value], items: Sequence[Item], limit: int | None = None
    ) -> list[Value]:
        """`function` of each item, in order, with at most `limit` of them running at once."""
        width = min(self.size, len(items), limit or self.size)
        if width <= 1:
            return [function(item) for item in items]
        loop = _Loop(function, items, width, getattr(self._here, "depth", 0) + 1)
        with self._changed:
            wanted = min(self.size - 1, sum(other.limit for other in self._loops) + width - 1)
            for _ in range(self._helpers, wanted):
                threading.Thread(target=self._serve, daemon=True).start()
                self._helpers += 1
            self._loops.append(loop)
            self._changed.notify_all()
        self._serve(loop)
        self.check()
        if loop.failure is not None:
            raise loop.failure
        return [loop.values[index] for index in range(len(items))]

    def bands(self, rows: int, width: int) -> list[tuple[int, int]]:
        """Split `rows` rows of `width` pixels into as many ranges as are worth a thread each."""
        threads = 1 if self._occupied() else self.size
        count = max(1, min(threads, rows, rows * width // BAND_PIXELS))
        return list(pairwise(rows * band // count for band in range(count + 1)))

    def over_rows(self, kernel: Callable[..., object], shape: Sequence[int], *args: object) -> None:
        """Run `kernel(*args, start, stop)` on bands that together cover `shape[0]` rows."""
        self.map(lambda band: kernel(*args, *band), self.bands(shape[0], shape[1]))

    def _occupied(self) -> bool:
        """Whether an outer loop has items waiting for every thread that becomes free."""
        with self._changed:
            return any(loop.limit == self.size and not loop.exhausted for loop in self._loops)

    def _serve(self, own: _Loop | None = None) -> None:
        """Run items until `own` is done or, for a helper thread, until the team closes."""
        while task := self._take(own):
            loop, index = task
            outer = getattr(self._here, "depth", 0)
            self._here.depth = loop.depth
            try:
                loop.values[index] = loop.function(loop.items[index])
            except BaseException as failure:
                loop.failure = loop.failure or failure
                if own is not None and not isinstance(failure, Exception):
                    raise  # An interruption must not wait for the other threads.
            finally:
                self._here.depth = outer
                with self._changed:
                    loop.running -= 1
                    self._changed.notify_all()
            del task, loop  # Otherwise an idle thread would keep the finished loop's arrays alive.

    def _take(self, own: _Loop | None) -> tuple[_Loop, int] | None:
        """Wait for an item to run; None when there will be no more."""
        with self._changed:
            while not self._closed:
                if own is not None and own.exhausted and not own.running:
                    self._loops.remove(own)
                    break
                if loop := self._choose(own):
                    loop.started += 1
                    loop.running += 1
                    return loop, loop.started - 1
                self._changed.wait()
        return None

    def _choose(self, own: _Loop | None) -> _Loop | None:
        # A thread that waits for its own loop takes only deeper work, which ends sooner.
        floor = own.depth if own else 0
        candidates = [
            loop for loop in self._loops if loop.ready and (loop is own or loop.depth > floor)
        ]
        return min(candidates, key=lambda loop: loop.depth, default=None)
