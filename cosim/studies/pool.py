"""Where a study's work is done: in this process, on a local Dask cluster, or on the user's."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from tqdm import tqdm

from cosim.api import one_blas_thread
from cosim.errors import InputError, RunError

T = TypeVar("T")

CONNECT_TIMEOUT_S = 20
WAIT_FOR_WORKERS_S = 600
# Threads gain nothing on this work, and some solvers hang when they share a process.
_ONE_AT_A_TIME = threading.Lock()


class Pool:
    """The cluster starts when there is first more than one thing to do."""

    def __init__(
        self, stack: ExitStack, workers: int | None, scheduler: str | None, progress: bool | None
    ) -> None:
        if workers is not None and (workers < 1 or scheduler):
            raise InputError("workers is the size of a local cluster: 1 or more, and no scheduler.")
        self._stack, self._workers, self._scheduler = stack, workers, scheduler
        self._hidden = None if progress is None else not progress
        self._client: Any = None

    @property
    def shares_our_disk(self) -> bool:
        return self._scheduler is None

    def map(self, work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], what: str) -> list[T]:
        results: dict[int, T] = {}
        for index, result in self.each(work, tasks, what):
            if isinstance(result, RunError):
                raise result
            results[index] = result
        return [results[index] for index in range(len(tasks))]

    def each(
        self, work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], what: str
    ) -> Iterator[tuple[int, T | RunError]]:
        """Each task's index and result as it ends. A task that kills its workers gives an error."""
        if not tasks:
            return
        ended = self._on_cluster(work, tasks) if self._is_worth_a_cluster(tasks) else None
        here = ((index, _alone(work, *task)) for index, task in enumerate(tasks))
        yield from tqdm(ended or here, what, len(tasks), leave=False, disable=self._hidden)

    def shared(self, value: Any) -> Any:
        """Stands for a large argument of many tasks, so that it is sent once."""
        return self._connected().submit(_same, value)

    def _is_worth_a_cluster(self, tasks: Sequence[Any]) -> bool:
        return bool(self._scheduler) or min(self._size(), len(tasks)) > 1

    def _size(self) -> int:
        from dask.system import CPU_COUNT

        return self._workers or CPU_COUNT

    def _on_cluster(
        self, work: Callable[..., T], tasks: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T | RunError]]:
        from distributed import KilledWorker, as_completed

        client = self._connected(len(tasks))
        index_of = {
            client.submit(_alone, work, *task, pure=False, priority=-index): index
            for index, task in enumerate(tasks)
        }
        try:
            for future in as_completed(list(index_of), loop=client.loop):
                index = index_of.pop(future)
                try:
                    yield index, future.result()
                except KilledWorker:
                    yield index, RunError("every worker that took this on died. Check its memory.")
                except ModuleNotFoundError as error:
                    raise RunError(f"a worker lacks {error.name}. Install it there.") from None
                future.release()
        except (OSError, CancelledError) as error:
            raise RunError(f"the cluster was lost ({error}). Run the study again.") from None
        finally:
            client.cancel(list(index_of))

    def _connected(self, tasks: int = 1) -> Any:
        if self._client is None:
            from distributed import Client

            cluster = self._scheduler or self._stack.enter_context(
                _local_cluster(min(self._size(), max(tasks, 2)))
            )
            try:
                client = Client(cluster, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"no Dask scheduler answers at {cluster} ({error}). Start one, or leave the "
                    "address out to work on this machine."
                ) from None
            self._client = self._stack.enter_context(client)
            try:
                client.wait_for_workers(1, WAIT_FOR_WORKERS_S)
            except TimeoutError:
                raise RunError(f"the scheduler at {cluster} has no workers. Start one.") from None
        return self._client


@contextmanager
def _local_cluster(workers: int) -> Iterator[Any]:
    from distributed import LocalCluster

    # A new process would run the user's script again, unless it cannot tell which that is.
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    main.update(dict.fromkeys(hidden))
    try:
        with LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL + 1,  # Its failures reach us as errors.
        ) as cluster:
            yield cluster
    finally:
        main.update(hidden)


def _alone(work: Callable[..., T], *arguments: Any) -> T:
    with _ONE_AT_A_TIME, one_blas_thread():
        return work(*arguments)


def _same(value: T) -> T:
    return value
