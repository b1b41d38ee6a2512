"""The client's side of a Dask cluster."""

import logging
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from tvcli import __version__
from tvcli.errors import OptionError, TvcliError

Item = TypeVar("Item")
Value = TypeVar("Value")

CONNECT_SECONDS = 5
QUEUED_TASKS = 1000
"""The tasks sent ahead. A cluster that scales with its load grows only if it sees a queue."""


@dataclass(frozen=True)
class Cluster:
    client: Any

    def map(
        self, function: Callable[[Item], Value], items: Iterable[Item], *, queue: bool = True
    ) -> Iterator[tuple[int, Value | TvcliError]]:
        """Yield each item's position and its result or failure, as the workers finish.

        `function` is sent once. Without `queue`, an item is taken only when a worker is free. Dask
        gives a lost worker's items to another, so `function` must be safe to repeat.
        """

        # Dask pickles a local function by value. As all else travels as bytes, the scheduler
        # needs no tvcli, and a worker without it fails its tasks with a plain error.
        def call(version: str, common: bytes, item: bytes) -> bytes:
            from tvcli.batch.cluster.worker import execute

            return execute(version, common, item)

        with warnings.catch_warnings(action="ignore"):  # Dask warns of a large --mask.
            common = self.client.submit(bytes, pickle.dumps(function), pure=False)
        unsent, sent = enumerate(items), dict[Any, int]()
        arrivals = import_distributed().as_completed()
        with_queue = QUEUED_TASKS + 2 * self._threads()

        def send() -> None:
            room = (with_queue if queue else max(1, self._threads())) - len(sent)
            for position, item in islice(unsent, max(0, room)):
                future = self.client.submit(
                    call, __version__, common, pickle.dumps(item), pure=False
                )
                sent[future] = position
                arrivals.add(future)

        try:
            send()
            for future in arrivals:
                yield sent.pop(future), self._result(future)
                send()
        finally:
            for future in sent:
                future.release()

    def run_all(
        self, function: Callable[[Item], Value], items: Iterable[Item]
    ) -> Iterator[tuple[int, Value]]:
        """Like `map`, but the first failure is raised."""
        for position, value in self.map(function, items):
            if isinstance(value, TvcliError):
                raise value
            yield position, value

    def in_groups(
        self, function: Callable[[Item], Value], items: Iterable[Item], size: int
    ) -> list[Value]:
        """`function` of each item, in order, with `size` items to a task."""
        remaining = iter(items)
        groups = iter(lambda: list(islice(remaining, size)), [])
        done = dict(self.run_all(partial(_each, function), groups))
        return [value for position in sorted(done) for value in done[position]]

    def workers(self) -> list[dict[str, Any]]:
        """What the scheduler knows of each worker, once there is at least one."""
        while not (workers := self.client.scheduler_info(n_workers=-1)["workers"]):
            self.client.wait_for_workers(1)
        return list(workers.values())

    def _threads(self) -> int:
        return sum(self.client.nthreads().values())

    def _result(self, future: Any) -> Any:
        try:
            return pickle.loads(future.result())
        except Exception as failure:
            if self.client.status != "running":
                raise CancelledError from failure  # This ends the run, and not only one job.
            return TvcliError(
                f"failed on the cluster ({type(failure).__name__}: {failure}); "
                f"check that the workers have tvcli {__version__}, and enough memory"
            )
        finally:
            future.release()  # Otherwise a result that is lost later would be computed again.


def _each(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    return list(map(function, items))


def import_distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise OptionError(
            "scheduler", "needs Dask; install it with: pip install 'tvcli[cluster]'"
        ) from None
    return distributed


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    distributed = import_distributed()
    # Dask would log at length what is reported here in one line.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except ValueError:
        raise OptionError(
            "scheduler", f"must be an address such as tcp://host:8786, not {address!r}"
        ) from None
    except (OSError, TypeError, RuntimeError) as failure:
        raise TvcliError(
            f"cannot reach a Dask scheduler at {address}; start one, or check the address"
        ) from failure
    with client:
        try:
            yield Cluster(client)
        except Exception as failure:
            if client.status == "running":
                raise
            raise TvcliError(
                f"lost the scheduler at {address}; restart it, and resume with --update"
            ) from failure
