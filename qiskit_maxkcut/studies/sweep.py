"""Run a grid of QAOA and classical tasks, and keep each result as it arrives."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from qiskit_maxkcut.model.files import PathLike
from qiskit_maxkcut.studies.pools import check_placement, open_pool
from qiskit_maxkcut.studies.rows import Row, RowWriter, make_row, to_frame
from qiskit_maxkcut.studies.tasks import DEFAULT_SWEEPS, Task, grid

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    path: PathLike,
    *,
    method: str | Iterable[str] | None = None,
    k: int | Iterable[int] = 3,
    degree: int | Iterable[int] = (),
    p: int | Iterable[int] = 1,
    mixer: str | Iterable[str] = "grover",
    n: int | Iterable[int] = 1000,
    girth: int | Iterable[int] = 3,
    seed: int | Iterable[int] = 1,
    sweeps: int | Iterable[int] = DEFAULT_SWEEPS,
    graphs: PathLike | Iterable[PathLike] | Mapping[str, Any] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> "pd.DataFrame":
    """Compute the cut fraction at every point of a grid that ``path`` does not hold yet.

    Each option from ``method`` to ``sweeps`` takes one value or several. A method ignores those
    that it does not depend on. A row is appended to ``path`` as its task finishes, so an
    interrupted sweep goes on where it stopped. A task that fails is recorded, with one warning
    for the whole sweep, and is tried again by the next run.

    Args:
        path: The file of results, in JSON Lines. Rows of other grids in it are kept.
        method: ``"qaoa"``, ``"sdp"``, ``"dsatur"`` or ``"anneal"``. The default is all that apply.
        k: The number of labels.
        degree: The degree of the regular graphs.
        p: QAOA's depth. Its value is that of the best known angles at girth 2p + 2.
        mixer: QAOA's mixer. A k for which a mixer does not exist is passed over.
        n: The vertices of the random regular graphs that classical methods run on.
        girth: The least girth of those graphs.
        seed: The seed of the graph and of the solver.
        sweeps: The length of annealing, in passes over all vertices.
        graphs: Graphs of your own for the classical methods: files, or a dict from names to
            files, problems or anything that `MaxKCutProblem` takes.
        workers: The most tasks to run at once. The default is one for each core, or each thread
            of a Dask cluster. Local processes never outnumber the cores.
        scheduler: The address of a Dask scheduler to run on, in place of local processes.
        executor: Any ``concurrent.futures.Executor`` to run on instead. It is left running.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The grid's rows in the grid's order, old and new, with the columns of `read_sweep`.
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
        graphs=graphs,
    )
    rows = run_tasks(
        path, tasks, workers=workers, scheduler=scheduler, executor=executor, progress=progress
    )
    return to_frame(rows)


def run_tasks(
    path: PathLike,
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> list[Row]:
    """Append the rows that ``path`` lacks, and return the row of each distinct task."""
    check_placement(workers, scheduler, executor)
    wanted = {task.id: task for task in tasks}
    with closing(RowWriter(path)) as writer:
        done = {name for name, row in writer.rows.items() if row["status"] == "ok"}
        missing = [task for name, task in wanted.items() if name not in done]
        if missing:
            stored = len(wanted) - len(missing)
            with (
                closing(open_pool(workers, scheduler, executor)) as pool,
                closing(pool.run(missing)) as finished,
                tqdm(total=len(wanted), initial=stored, unit="task", disable=not progress) as bar,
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
