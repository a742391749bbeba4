import random
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from PIL import Image

import qiskit_maxkcut as mk
from qiskit_maxkcut.studies import presets
from qiskit_maxkcut.studies.comparison import LOCAL_METHODS, Comparison, order, passing
from qiskit_maxkcut.studies.figures import PAPER_FIGURES
from qiskit_maxkcut.studies.findings.page import filled_page
from qiskit_maxkcut.studies.rows import read_rows
from qiskit_maxkcut.studies.worker import run_task

RESULTS_PAGE = Path(__file__).resolve().parents[2] / "docs" / "result-tables.md"


@pytest.fixture(scope="module")
def stored():
    return read_rows(presets.STORED_ROWS)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_stored_rows_are_the_full_preset(stored):
    regular = {name for name, row in stored.items() if "graph" not in row}
    assert regular == {task.id for task in presets.regular_tasks("full")}
    assert len(stored) - len(regular) == 2 * 71
    assert {row["status"] for row in stored.values()} == {"ok"}


# Another processor's rounding can send the SDP and annealing down another path.
@pytest.mark.parametrize(
    ("method", "tolerance"), [("dsatur", 1e-12), ("qaoa", 1e-8), ("sdp", 1.5e-3), ("anneal", 3e-3)]
)
def test_a_sample_of_the_stored_rows_is_recomputed(stored, method, tolerance):
    tasks = [
        task
        for task in presets.regular_tasks("full")
        if task.inputs["method"] == method
        and task.inputs.get("n", 1000) == 1000
        and stored[task.id]["cut_fraction"] < 1
    ]
    for task in random.Random(1).sample(tasks, 5):
        found = run_task(task).figures["cut_fraction"]
        assert found == pytest.approx(stored[task.id]["cut_fraction"], abs=tolerance)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("mean-field", 2e-3), ("local-vector", 1e-3), ("rqaoa", 0.02), ("warm-qaoa", 1e-3)],
)
def test_a_sample_of_the_rivals_rows_is_recomputed(stored, method, tolerance):
    tasks = [
        task
        for task in presets.regular_tasks("full")
        if task.inputs["method"] == method
        and task.inputs["degree"] <= 6
        and task.inputs.get("start") != "sdp"
    ]
    for task in random.Random(1).sample(tasks, 2):
        found = run_task(task).figures["cut_fraction"]
        assert found == pytest.approx(stored[task.id]["cut_fraction"], abs=tolerance)


def test_the_conclusions_on_local_algorithms_follow_from_the_rows():
    data = Comparison(mk.paper_results())
    assert set(data.local_leads()["order"]) == {-1, 0}
    for k, degree in data.local_cases():
        qaoa = {row.p: row for row in data.by_depth("qaoa", k, degree).itertuples()}
        for method in LOCAL_METHODS:
            for rival in data.by_depth(method, k, degree).itertuples():
                if rival.p not in qaoa:
                    continue
                lead = order(rival, qaoa[rival.p])
                if method == "mean-field" and rival.p >= 4:
                    assert lead == 1 or (lead == 0 and rival.cut_fraction > 0.98)
                elif method == "local-vector" and (rival.p == 2 or rival.p >= 6):
                    assert lead == (1 if rival.p == 2 else -1)


def test_the_page_of_results_is_current():
    page = RESULTS_PAGE.read_text("utf-8")
    assert filled_page(page, mk.paper_results()) == page


@pytest.mark.parametrize(
    ("level", "margin", "answer"),
    [
        (0.75, 0.01, "at p = 3"),
        (0.795, 0.001, "after p = 2, by p = 4"),
        (0.9, 0.0, "too close to call at p = 4"),
        (0.95, 0.01, "not by p = 4"),
    ],
)
def test_a_crossing_is_called_only_where_error_bars_separate(level, margin, answer):
    points = pd.DataFrame({"p": [1, 2, 3, 4], "cut_fraction": [0.6, 0.7, 0.8, 0.9], "margin": 0.01})
    assert str(passing(points, SimpleNamespace(cut_fraction=level, margin=margin))) == answer


def test_the_depth_plot_draws_the_tables_values_with_their_errors():
    (panel,) = mk.plot_depth(mk.paper_results(), cases=[(3, 10)]).axes
    (deep,) = (bars for bars in panel.containers if "compressed" in bars.get_label())
    row = mk.known_row(3, 10, 20)
    (_, low), (p, high) = deep.lines[2][0].get_segments()[-1]
    assert (p, (low + high) / 2, (high - low) / 2) == pytest.approx(
        (20, row.cut_fraction, row.error)
    )


def test_a_legend_has_one_entry_for_each_baseline():
    (legend,) = mk.plot_depth(mk.paper_results()).legends
    names = [text.get_text().split(",")[0] for text in legend.get_texts()]
    assert [names.count(name) for name in ("SDP", "DSatur", "annealing")] == [1, 1, 1]


def test_one_command_draws_every_figure_and_keeps_the_prose(maxkcut, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Mine.\n<!-- generated: depth -->old<!-- end generated -->\nMine too.\n")
    assert maxkcut("plot", "-o", tmp_path, "--tables", page).status == 0
    for name in PAPER_FIGURES:
        with Image.open(tmp_path / f"{name}.png") as image:
            assert len(image.getcolors()) > 20
    first, *middle, last = page.read_text("utf-8").splitlines()
    assert (first, last) == ("Mine.", "Mine too.")
    assert f"{mk.known_row(3, 10, 20).cut_fraction:.4f}" in "".join(middle)


def test_a_page_without_marks_is_refused_and_left_alone(maxkcut, tmp_path):
    page = tmp_path / "notes.md"
    page.write_text("My notes.")
    outcome = maxkcut("plot", "-o", tmp_path, "--tables", page)
    assert (outcome.status, page.read_text()) == (2, "My notes.")
    assert "must mark each part" in outcome.err


def test_the_quick_preset_has_rows_for_every_figure_and_table(maxkcut, tmp_path):
    outcome = maxkcut("plot", "--preset", "quick", "-o", tmp_path, "--tables", tmp_path / "all.md")
    assert outcome.status == 0, outcome.err
    assert {path.stem for path in tmp_path.glob("*.png")} == set(PAPER_FIGURES)


@pytest.mark.parametrize("kept", ["(degree == 4 and p == 2) or (degree == 6 and p == 3)", "k == 8"])
def test_leads_need_one_depth_at_several_degrees(kept):
    with pytest.raises(mk.MaxKCutError, match="several degrees"):
        PAPER_FIGURES["leads"](mk.paper_results().query(kept))


@pytest.mark.parametrize("plot", [mk.plot_depth, mk.plot_rivals])
@pytest.mark.parametrize("cases", [3, (3, 10)])
def test_cases_that_are_not_pairs_are_refused(plot, cases):
    with pytest.raises(mk.MaxKCutError, match=r"list of \(k, degree\)"):
        plot(mk.paper_results(), cases=cases)
