import os
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor

import networkx as nx
import pandas as pd
import psutil
import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.model.memory import memory_budget, require_memory
from qiskit_maxkcut.model.threads import thread_count
from qiskit_maxkcut.studies import pools
from qiskit_maxkcut.studies.sweep import Placement, run_tasks
from qiskit_maxkcut.studies.tasks import Task, grid

SMALL = {"method": "dsatur", "degree": 5, "n": 20}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rows.jsonl"


def test_each_method_gives_what_a_direct_call_gives(path, inline):
    rows = mk.sweep(path, k=4, degree=10, p=2, n=40, seed=7, sweeps=50, executor=inline)
    problem = mk.MaxKCutProblem(mk.random_regular_graph(10, 40, seed=7), 4)
    found = dict(zip(rows["method"], rows["cut_fraction"], strict=True))
    assert found == {
        "qaoa": pytest.approx(0.888380, abs=1e-6),
        "sdp": pytest.approx(mk.frieze_jerrum(problem, seed=7).mean_cut_fraction, abs=1e-3),
        "dsatur": mk.dsatur(problem).cut_fraction,
        "anneal": mk.anneal(problem, sweeps=50, seed=7).cut_fraction,
    }


def test_qaoa_off_the_table_records_angles_that_give_its_value(path, inline):
    row = mk.sweep(path, method="qaoa", degree=11, p=2, executor=inline).iloc[0]
    assert row.exact
    assert mk.tree_cut_fraction(3, 11, mk.Angles(row.gammas, row.betas)) == pytest.approx(
        row.cut_fraction, abs=1e-12
    )
    assert mk.known_row(3, 12, 2).cut_fraction < row.cut_fraction < 0.810642


def test_a_method_runs_once_for_values_it_does_not_depend_on():
    tasks = grid(k=[3, 4, 4], degree=5, p=[1, 2], seed=[1, 2, 3], sweeps=[10, 20])
    counts = pd.Series([task.inputs["method"] for task in tasks]).value_counts().to_dict()
    assert counts == {"qaoa": 4, "sdp": 6, "dsatur": 6, "anneal": 12}
    assert len({task.id for task in tasks}) == len(tasks)


def test_a_mixer_is_left_out_only_where_it_does_not_exist():
    tasks = grid(method="qaoa", k=[3, 4], degree=3, mixer=["grover", "transverse-field"])
    assert [(task.inputs["mixer"], task.inputs["k"]) for task in tasks] == [
        ("grover", 3),
        ("grover", 4),
        ("transverse-field", 4),
    ]


def test_a_tasks_identity_never_changes():
    # Files that users hold depend on this: it is the SHA-256 of the inputs as sorted JSON.
    (task,) = grid(method="dsatur", k=3, degree=5, n=20)
    assert task.id == "dsatur-96e5efd2a4c8def4"


def test_a_rerun_does_only_what_is_missing(path, inline):
    mk.sweep(path, **SMALL, seed=[1, 2], executor=inline)
    rows = mk.sweep(path, **SMALL, seed=[3, 2], executor=inline)
    assert [task.inputs["seed"] for task in inline.tasks] == [1, 2, 3]
    assert rows["seed"].tolist() == [3, 2]
    assert pd.read_json(path, lines=True)["seed"].tolist() == [1, 2, 3]


def test_own_graphs_are_known_by_their_content(path, tmp_path, inline):
    file = tmp_path / "mine.txt"
    for text in ("a b 2\nb c 1\nc a 5\n", "a b 2\r\nb c 1\r\nc a 5", "a b 2\nb c 3\nc a 5\n"):
        file.write_text(text)
        mk.sweep(path, method="anneal", k=2, graphs=file, sweeps=50, executor=inline)
    assert len(inline.tasks) == 2
    assert mk.read_sweep(path)["best_cut"].tolist() == [7, 8]
    named = mk.sweep(path, method="dsatur", graphs={"K4": nx.complete_graph(4)}, executor=inline)
    assert named[["graph", "n", "best_cut"]].to_numpy().tolist() == [["K4", 4, 5]]


def test_a_failing_task_is_recorded_and_tried_again(path, inline, monkeypatch):
    options = SMALL | {"n": [21, 20], "executor": inline}
    with pytest.warns(UserWarning, match="1 of 2 tasks failed.*n=21.*must be even"):
        rows = mk.sweep(path, **options)
    assert rows["status"].tolist() == ["failed", "ok"]
    monkeypatch.setattr(
        "qiskit_maxkcut.graphs.regular.random_regular_graph", lambda *_, **__: nx.cycle_graph(21)
    )
    assert mk.sweep(path, **options)["status"].tolist() == ["ok", "ok"]
    assert len(inline.tasks) == 3
    assert mk.read_sweep(path)["status"].tolist() == ["ok", "ok"]


def test_tasks_get_one_thread_and_a_share_of_the_memory(path, monkeypatch, blas_threads):
    monkeypatch.setenv("MAXKCUT_MEMORY_GB", "4")
    monkeypatch.setenv("NUMBA_NUM_THREADS", "8")
    seen, together = [], threading.Barrier(3)

    def hungry(problem):
        seen.append((problem.k, thread_count(), blas_threads(), memory_budget()))
        if len(seen) <= 3:
            together.wait(60)
        require_memory({3: 0.5e9, 4: 3e9, 5: 5e9}[problem.k], "This", "Use less.")
        return problem.cut([0] * 20)

    monkeypatch.setattr("qiskit_maxkcut.classical.dsatur.dsatur", hungry)
    with ThreadPoolExecutor(4) as executor:
        with pytest.warns(UserWarning, match="needs 5 GB of memory, and 4 GB"):
            rows = mk.sweep(path, **SMALL, k=[3, 4, 5], executor=executor, workers=4)
        assert blas_threads() == {2}
        assert executor.submit(thread_count).result() == 8
    assert rows["status"].tolist() == ["ok", "ok", "failed"]
    assert sorted(seen[:3]) == [(k, 1, {1}, 10**9) for k in (3, 4, 5)]
    assert sorted(seen[3:]) == [(k, 1, {1}, 4 * 10**9) for k in (4, 5)]


def test_local_processes_are_limited_by_cores_and_memory(monkeypatch):
    monkeypatch.setattr(pools.loky, "cpu_count", lambda: 8)
    for gigabytes, asked, expected in ((100, 64, 8), (100, 3, 3), (1.3, None, 2), (0.1, 4, 1)):
        monkeypatch.setenv("MAXKCUT_MEMORY_GB", str(gigabytes))
        assert Placement(asked).open().capacity() == expected


def test_killed_and_rerun_equals_uninterrupted(
    path, long_grid, killed_midway, uninterrupted, file_rows
):
    children = killed_midway(path, workers=2)
    finished = path.read_text()
    assert finished.count("\n") == 5
    path.write_text(finished + finished[:70])  # As if the kill had come in the middle of a write.
    mk.sweep(path, **long_grid, workers=1)
    assert path.read_text().startswith(finished)
    assert file_rows(path) == uninterrupted
    assert children
    for _ in range(1200):
        if not any(_alive(child) for child in children):
            break
        time.sleep(0.1)
    else:
        pytest.fail("workers outlived their sweep")


def _alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_task_that_kills_its_process_stops_no_other(path):
    class Fatal:
        def __reduce__(self):
            return os._exit, (1,)

    fatal, sound = grid(**SMALL, seed=[1, 2])
    with pytest.warns(UserWarning, match="its process died"):
        rows = run_tasks(path, [Task(fatal.inputs, Fatal()), sound], Placement(workers=1))
    assert [row["status"] for row in rows] == ["failed", "ok"]


def test_a_broken_executor_stops_the_sweep_and_loses_nothing(path, inline):
    submit = inline.submit

    def break_on_second(function, task, sharers):
        if task.inputs["seed"] != 2:
            return submit(function, task, sharers)
        future = Future()
        future.set_exception(BrokenExecutor("a worker died"))
        return future

    inline.submit = break_on_second
    with pytest.raises(mk.MaxKCutError, match=r"lost a worker.*run the sweep again"):
        mk.sweep(path, **SMALL, seed=[1, 2, 3], executor=inline, workers=3)
    assert sorted(mk.read_sweep(path)["seed"]) == [1, 3]


def test_ctrl_c_keeps_finished_rows_and_frees_the_file(path, inline):
    submit = inline.submit

    def interrupt_third(function, task, sharers):
        if task.inputs["seed"] == 3:
            raise KeyboardInterrupt
        return submit(function, task, sharers)

    inline.submit = interrupt_third
    with pytest.raises(KeyboardInterrupt):
        mk.sweep(path, **SMALL, seed=[1, 2, 3], executor=inline, workers=3)
    mk.sweep(path, **SMALL, seed=[1, 2], executor=inline)
    assert len(inline.tasks) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"degree": []}, "at least one value of degree"),
        ({"k": 1}, "at least 2"),
        ({"k": 10**20}, "k must be an integer from 2 to"),
        ({"p": [1, 2.5]}, "p must be an integer"),
        ({"seed": None}, "seed must be an integer"),
        ({"method": "tabu"}, "method must be one of"),
        ({"method": "qaoa", "mixer": "transverse-field"}, "power of two"),
        ({"seed": range(10**12)}, "at most 1,000,000 tasks"),
        ({"seed": range(2000), "degree": range(1, 2000)}, "at most 1,000,000 tasks"),
        ({"workers": 0}, "workers must be"),
        ({"executor": "threads"}, "concurrent.futures.Executor"),
        ({"scheduler": 8786}, "must be an address"),
        ({"graphs": nx.path_graph(3)}, "Give a graph object a name"),
        ({"graphs": {"g": [(0, 1)]}, "degree": (), "method": "qaoa"}, "needs a degree"),
    ],
)
def test_bad_options_are_refused_before_a_file_is_made(path, options, message):
    with pytest.raises(mk.MaxKCutError, match=message):
        mk.sweep(path, **SMALL | options)
    assert not path.exists()


def test_a_problem_runs_at_its_own_k(path, inline):
    clique = nx.complete_graph(5)
    graphs = {"five": mk.MaxKCutProblem(clique, 5), "plain": clique}
    rows = mk.sweep(path, method="dsatur", graphs=graphs, executor=inline)
    assert rows[["k", "best_cut"]].to_numpy().tolist() == [[5, 10], [3, 8]]
    with pytest.warns(UserWarning, match="'five' has k=5"):
        rows = mk.sweep(path, method="dsatur", k=2, graphs=graphs, executor=inline)
    assert rows["best_cut"].tolist() == [6, 6]


def test_a_problem_that_is_more_than_a_graph_is_refused(path, lopsided):
    scored = mk.IntegerGraphProblem([(0, 1)], 2, score=[[0, 2], [2, 1]])
    with pytest.raises(mk.MaxKCutError, match="only for cuts"):
        mk.sweep(path, graphs={"scored": scored})
    with pytest.raises(mk.MaxKCutError, match="initial state"):
        mk.sweep(path, graphs={"warm": lopsided(3).warm_started([0, 1, 2, 0, 1])})


@pytest.mark.parametrize(
    ("options", "idle"),
    [
        ({"method": "dsatur", "degree": 3, "p": 2, "sweeps": 5}, "p, sweeps"),
        ({"method": "qaoa", "degree": 3, "seed": 2, "graphs": {"g": [(0, 1)]}}, "seed, graphs"),
        ({"graphs": {"g": [(0, 1)]}, "n": 50, "mixer": "bkkt"}, "mixer, n"),
    ],
)
def test_an_option_that_no_task_uses_is_named(options, idle):
    with pytest.warns(UserWarning, match=f"depends on {idle}.$"):
        grid(**options)
