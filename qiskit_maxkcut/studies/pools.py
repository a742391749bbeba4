"""Where tasks run: local processes, a Dask cluster, or the user's executor."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any

import loky
import psutil

from qiskit_maxkcut.model.checks import check_integer
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import BUDGET_VARIABLE, memory_budget
from qiskit_maxkcut.studies.tasks import Task
from qiskit_maxkcut.studies.worker import Outcome, failure, run_task

# A worker process with its libraries loaded, before it computes anything.
_WORKER_BYTES = 300 * 10**6
_THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
)
_POLL_SECONDS = 1.0


class Pool:
    """Runs tasks on an executor that belongs to someone else, ``workers`` at a time."""

    def __init__(self, executor: Executor, workers: int) -> None:
        self._executor = executor
        self._workers = workers

    def capacity(self) -> int:
        """How many tasks to have under way."""
        return self._workers

    def submit(self, task: Task, alone: bool) -> Future[Outcome]:
        """Start a task, with a share of the memory or, ``alone``, all of it."""
        try:
            return self._executor.submit(run_task, task, 1 if alone else self._workers)
        except RuntimeError as error:
            raise _stopped(f"The executor takes no more tasks ({error})") from error

    def collect(self, future: Future[Outcome]) -> Outcome:
        """The outcome of a task that has ended, in whatever way."""
        if future.cancelled():
            raise _stopped("The executor or cluster was shut down")
        error = future.exception()
        if isinstance(error, BrokenExecutor):
            raise _stopped(f"The executor lost a worker and cannot go on ({error})") from error
        return Outcome(failure(error), crowded=True) if error else future.result()

    def close(self) -> None:
        """Release what this pool itself has started."""

    def run(self, tasks: Iterable[Task]) -> Generator[tuple[Task, dict[str, Any]], None, None]:
        """Each task with its figures, as they finish.

        A task that outgrows its share of the memory, or whose worker dies, is tried once more at
        the end with no other beside it.
        """
        crowded = []
        for task, outcome in self._finish(tasks, alone=False):
            if outcome.crowded:
                crowded.append(task)
            else:
                yield task, outcome.figures
        for task, outcome in self._finish(crowded, alone=True):
            yield task, outcome.figures

    def _finish(self, tasks: Iterable[Task], alone: bool) -> Iterator[tuple[Task, Outcome]]:
        waiting = deque(tasks)
        running: dict[Future[Outcome], Task] = {}
        try:
            while waiting or running:
                room = 1 if alone else self.capacity()
                while waiting and len(running) < room:
                    task = waiting.popleft()
                    running[self.submit(task, alone)] = task
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    yield running.pop(future), self.collect(future)
        except (MaxKCutError, KeyboardInterrupt):
            # What has finished is handed over before the sweep stops.
            for future in filter(_has_result, running):
                yield running[future], future.result()
            raise
        finally:
            self._abandon(running)

    def _abandon(self, futures: Iterable[Future[Outcome]]) -> None:
        for future in futures:
            future.cancel()


def _has_result(future: Future[Outcome]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _stopped(cause: str) -> MaxKCutError:
    return MaxKCutError(f"{cause}. Every finished row is saved: run the sweep again to go on.")


class LocalPool(Pool):
    """Processes of our own. Each has its own executor, so that its death hits only its task."""

    def __init__(self, workers: int) -> None:
        budget = memory_budget()
        # At least half of the memory is left for the tasks themselves.
        self._workers = max(1, min(workers, loky.cpu_count(), budget // (2 * _WORKER_BYTES)))
        for_tasks = max(budget - self._workers * _WORKER_BYTES, budget // 2)
        self._environment = dict.fromkeys(_THREAD_VARIABLES, "1")
        self._environment[BUDGET_VARIABLE] = repr(for_tasks / 10**9)
        self._idle: list[Any] = []
        self._busy: dict[Future[Outcome], Any] = {}

    def submit(self, task: Task, alone: bool) -> Future[Outcome]:
        process = self._idle.pop() if self._idle else self._start_process()
        try:
            future = process.submit(run_task, task, 1 if alone else self._workers)
        except BrokenExecutor:  # It died while idle.
            process = self._start_process()
            future = process.submit(run_task, task, 1 if alone else self._workers)
        self._busy[future] = process
        return future

    def _start_process(self) -> Any:
        return loky.ProcessPoolExecutor(
            1, initializer=_serve_parent, initargs=(os.getpid(),), env=self._environment
        )

    def collect(self, future: Future[Outcome]) -> Outcome:
        process = self._busy.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            process.shutdown(kill_workers=True)
            lost = RuntimeError("its process died, perhaps killed for want of memory")
            return Outcome(failure(lost), crowded=True)
        self._idle.append(process)
        return super().collect(future)

    def _abandon(self, futures: Iterable[Future[Outcome]]) -> None:
        """Nothing: `close` ends the processes, and their tasks with them."""

    def close(self) -> None:
        for process in (*self._busy.values(), *self._idle):
            process.shutdown(kill_workers=True)


def _serve_parent(parent_id: int) -> None:
    """Leave Ctrl-C to the sweep's own process, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        try:
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_POLL_SECONDS)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class DaskPool(Pool):
    """A Dask cluster, whose workers may come and go."""

    def __init__(self, address: str, workers: int | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise MaxKCutError(
                "A scheduler needs Dask, which is not installed. Install this package's "
                "'distributed' extra, or leave the scheduler out to run on local processes."
            ) from None
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise MaxKCutError(
                f"Cannot reach a Dask scheduler at {address!r} ({error}). Give the address that "
                "'dask scheduler' prints, or leave it out to run on local processes."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._most = workers
        self._counted_at = -float("inf")

    def capacity(self) -> int:
        if self._client.status == "closed":
            raise _stopped("The Dask scheduler went away")
        if self._most is None and time.monotonic() - self._counted_at > _POLL_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise _stopped(f"The Dask scheduler went away ({error})") from error
            # A queue keeps workers fed, and tells an adaptive cluster to grow.
            self._workers, self._counted_at = 2 * threads + 2, time.monotonic()
        return self._most or self._workers

    def submit(self, task: Task, alone: bool) -> Future[Outcome]:
        try:
            return self._executor.submit(run_task, task, 1 if alone else None)
        except Exception as error:  # Dask has no one class for a connection that has closed.
            raise _stopped(f"The Dask scheduler went away ({error})") from error

    def close(self) -> None:
        self._client.close()


def check_placement(workers: object, scheduler: object, executor: object) -> None:
    """Refuse options for `open_pool` that cannot work."""
    if workers is not None:
        check_integer("workers", workers, 1)
    if scheduler is not None and executor is not None:
        raise MaxKCutError("Give a scheduler or an executor, not both.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler):
        raise MaxKCutError(
            f"scheduler must be an address such as 'tcp://127.0.0.1:8786', got {scheduler!r}."
        )
    if executor is not None and not isinstance(executor, Executor):
        raise MaxKCutError(
            f"executor must be a concurrent.futures.Executor, got {type(executor).__name__}. "
            "For a Dask client, pass scheduler=client.scheduler.address or client.get_executor()."
        )


def open_pool(workers: int | None, scheduler: str | None, executor: Executor | None) -> Pool:
    """The pool that a sweep's options ask for."""
    if scheduler is not None:
        return DaskPool(scheduler, workers)
    if executor is not None:
        return Pool(executor, workers or loky.cpu_count())
    return LocalPool(workers or loky.cpu_count())
