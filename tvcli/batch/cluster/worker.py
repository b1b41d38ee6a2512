"""What a task needs on a Dask worker: its entry point, its threads and its share of the memory."""

import math
import pickle
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import monotonic
from typing import Any

from tvcli import __version__
from tvcli.batch.memory.limit import DEFAULT_SHARE, Budget, default_limit
from tvcli.errors import TvcliError, explain
from tvcli.parallel.team import Team

SECONDS_BETWEEN_CHECKS = 1.0
SHARE_FILES = "give the workers the same files under the same paths"

_memories: dict[str, "WorkerMemory"] = {}


def execute(version: str, common: bytes, item: bytes) -> bytes:
    """Run one item of `Cluster.map`, and return its pickled result or failure."""
    if version != __version__:
        raise RuntimeError(f"a worker has tvcli {__version__}")
    try:
        result = pickle.loads(common)(pickle.loads(item))
    except FileNotFoundError as failure:
        result = TvcliError(f"a worker does not see {failure.filename}; {SHARE_FILES}")
    except TvcliError as failure:
        result = failure
    except (OSError, MemoryError) as failure:
        result = TvcliError(explain(failure))
    return pickle.dumps(result)


def task_team(threads: int | None) -> Team:
    """Threads for this task. They stop once the client has gone, since Dask stops no task."""
    import distributed

    worker: Any = distributed.get_worker()
    client: Any = distributed.get_client()
    key, checked = worker.get_current_task(), monotonic()

    def abandoned() -> bool:
        nonlocal checked
        if monotonic() < checked + SECONDS_BETWEEN_CHECKS:
            return False
        wanted = key in client.processing([worker.address]).get(worker.address, ())
        checked = monotonic() if wanted else checked
        return not wanted

    return Team(threads or 1, abandoned)


def worker_budget(worker: Mapping[str, Any]) -> Budget:
    """A worker's memory, shared by its threads, from the scheduler's description of it."""
    limit = int(DEFAULT_SHARE * (worker["memory_limit"] or 0))
    return Budget(limit or default_limit(), worker["nthreads"])


class WorkerMemory:
    """One worker's memory, in a share for each thread. A task that needs more waits for more."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._free = threading.Semaphore(budget.files)
        self._next_in_line = threading.Lock()

    @contextmanager
    def reserve(self, size: int) -> Iterator[None]:
        shares = min(self.budget.files, math.ceil(size / max(1, self.budget.each)))
        with self._next_in_line:  # Two tasks that each held a part could wait for ever.
            for _ in range(shares):
                self._free.acquire()
        try:
            yield
        finally:
            if shares:
                self._free.release(shares)


def worker_memory() -> WorkerMemory:
    """The memory of the worker that runs this task."""
    import distributed

    address = distributed.get_worker().address
    if address not in _memories:
        client: Any = distributed.get_client()
        described = client.scheduler_info(n_workers=-1)["workers"][address]
        _memories.setdefault(address, WorkerMemory(worker_budget(described)))
    return _memories[address]
