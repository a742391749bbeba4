"""Run a grid of QAOA and classical tasks, and keep each result as it arrives."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import loky
import pandas as pd

from qiskit_maxkcut.model.checks import check_integer, check_positive
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.studies.cluster import DEFAULT_WAIT, DaskPool
from qiskit_maxkcut.studies.pools import LocalPool, Pool
from qiskit_maxkcut.studies.rows import Row, RowWriter, make_row, to_frame
from qiskit_maxkcut.studies.tasks import DEFAULT_SWEEPS, Task, grid


@dataclass(frozen=True)
class Placement:
    """Where a sweep's tasks run. See `sweep`."""

    workers: int | None = None
    scheduler: str | None = None
    executor: Executor | None = None
    wait: float | None = None

    def __post_init__(self) -> None:
        scheduler, executor = self.scheduler, self.executor
        if self.workers is not None:
            check_integer("workers", self.workers, 1)
        if scheduler is not None and executor is not None:
            raise MaxKCutError("Give a scheduler or an executor, not both.")
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler):
            raise MaxKCutError(
                f"scheduler must be an address such as 'tcp://127.0.0.1:8786', got {scheduler!r}."
            )
        if executor is not None and not isinstance(executor, Executor):
            raise MaxKCutError(
                f"executor must be a concurrent.futures.Executor, got {type(executor).__name__}. "
                "For a Dask client, pass scheduler=client.scheduler.address or "
                "client.get_executor()."
            )
        if self.wait is not None and check_positive("wait", self.wait) and scheduler is None:
            raise MaxKCutError("wait is for the workers of a Dask cluster. Give a scheduler too.")

    def open(self) -> Pool:
        """The pool that these options ask for."""
        if self.scheduler is not None:
            return DaskPool(self.scheduler, self.workers, self.wait or DEFAULT_WAIT)
        workers = self.workers or loky.cpu_count()
        return LocalPool(workers) if self.executor is None else Pool(self.executor, workers)


def sweep(
    path: PathLike,
    *,
    method: str | Iterable[str] | None = None,
    k: int | Iterable[int] | None = None,
    degree: int | Iterable[int] = (),
    p: int | Iterable[int] = 1,
    mixer: str | Iterable[str] = "grover",
    n: int | Iterable[int] = 1000,
    girth: int | Iterable[int] = 3,
    seed: int | Iterable[int] = 1,
    sweeps: int | Iterable[int] = DEFAULT_SWEEPS,
    start: str | Iterable[str] = "sdp",
    graphs: PathLike | Iterable[PathLike] | Mapping[str, Any] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    wait: float | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Compute the cut fraction at every point of a grid that ``path`` does not hold yet.

    Each option from ``method`` to ``start`` takes one value or several. Each method uses those
    that it depends on, and an option that none of them uses gets a warning. A row is appended
    to ``path`` as its task finishes, so an interrupted sweep goes on where it stopped. A task that
    fails is recorded, with one warning for the whole sweep, and is tried again by the next run.

    Args:
        path: The file of results, in JSON Lines. Rows of other grids in it are kept.
        method: By default those of ``"qaoa"``, ``"sdp"``, ``"dsatur"`` and ``"anneal"`` that
            apply. The others are ``"mean-field"``, ``"local-vector"``, ``"rqaoa"`` and
            ``"warm-qaoa"``, which tunes warm-started QAOA on each graph and records its mean cut.
        k: The number of labels. By default 3, and for a problem among ``graphs`` its own k.
        degree: The degree of the regular graphs.
        p: QAOA's depth, or a local algorithm's radius. ``"qaoa"`` gives the value of the best
            known angles on a graph with no cycle shorter than 2p + 2.
        mixer: QAOA's mixer. A k for which a mixer does not exist is passed over.
        n: The vertices of the random regular graphs that the other methods run on.
        girth: The shortest cycle allowed in those graphs.
        seed: The seed of the graph and of the solver.
        sweeps: The length of annealing, in passes over all vertices.
        start: The solver whose labels ``"warm-qaoa"`` starts from.
        graphs: Graphs of your own for all but ``"qaoa"``: files, or a dict from names to
            files, problems or anything that `MaxKCutProblem` takes.
        workers: The most tasks to run at once. The default is one for each core, or each thread
            of a Dask cluster. Local processes never outnumber the cores.
        scheduler: The address of a Dask scheduler to run on, in place of local processes.
        executor: Any ``concurrent.futures.Executor`` to run on instead. It is left running.
        wait: The seconds that a Dask cluster may go without any worker; 20 by default. Raise it
            for a cluster that starts its workers on demand.
        progress: Whether to show a progress bar. By default it shows on a terminal and in a
            notebook, once the sweep has run for two seconds.

    Returns:
        The grid's rows in the grid's order, old and new, with the columns of `read_sweep`.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rows = sweep(f"{folder}/rows.jsonl", method="qaoa", degree=3, p=[1, 2], workers=1)
    >>> rows["cut_fraction"].round(3).tolist()
    [0.858, 0.924]
    """
    tasks = grid(
        method=method,
        k=k,
        degree=degree,
        p=p,
        mixer=mixer,
        n=n,
        girth=girth,
        seed=seed,
        sweeps=sweeps,
        start=start,
        graphs=graphs,
    )
    return to_frame(run_tasks(path, tasks, Placement(workers, scheduler, executor, wait), progress))


def run_tasks(
    path: PathLike, tasks: Iterable[Task], placement: Placement, progress: bool | None = None
) -> list[Row]:
    """Append the rows that ``path`` lacks, and return the row of each distinct task."""
    wanted = {task.id: task for task in tasks}
    with closing(RowWriter(path)) as writer:
        done = {name for name, row in writer.rows.items() if row["status"] == "ok"}
        missing = [task for name, task in wanted.items() if name not in done]
        if missing:
            stored = len(wanted) - len(missing)
            with (
                closing(placement.open()) as pool,
                closing(pool.run(missing)) as finished,
                progress_bar("sweep", len(wanted), "task", progress, stored) as bar,
            ):
                for task, figures in finished:
                    writer.append(make_row(task, figures))
                    bar.update()
    rows = [writer.rows[name] for name in wanted]
    if failed := [row for row in rows if row["status"] != "ok"]:
        inputs = Task.from_row(failed[0]).inputs
        first = ", ".join(f"{name}={value}" for name, value in inputs.items())
        warnings.warn(
            f"{len(failed)} of {len(rows)} tasks failed, and {path} records why. "
            f"The first has {first}: {failed[0]['message']}",
            stacklevel=3,
        )
    return rows
