import pytest

from qiskit_maxkcut.model import progress


def run(**options):
    with progress.progress_bar("Counting", 3, "cone", **options) as bar:
        for _ in range(3):
            bar.update()


@pytest.fixture(autouse=True)
def slow_work(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 1e-9)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LOG_LINES", 0)


def test_a_log_gets_whole_lines_with_the_time_left(capsys):
    run(show=True)
    out, err = capsys.readouterr()
    assert (out, "\r" in err) == ("", False)
    assert "Counting: 2 of 3 cones 00:00 gone, 00:00 left\n" in err


def test_a_script_is_silent_unless_it_runs_on_a_terminal(capsys, monkeypatch):
    run()
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress.sys.stderr, "isatty", lambda: True)
    run(show=False)
    assert capsys.readouterr().err == ""
    run(show=True)
    assert "Counting" in capsys.readouterr().err


def test_importing_ipykernel_does_not_make_a_script_a_notebook(capsys):
    pytest.importorskip("ipykernel")
    run()
    assert capsys.readouterr().err == ""


def test_nested_bars_write_plain_lines_once_each_to_a_log(capsys):
    bar = progress.progress_bar
    with bar("Outer", 2, show=True) as outer, bar("Inner", 2, show=True) as inner:
        inner.refresh()
        outer.update(2)
    log = capsys.readouterr().err
    assert "\x1b" not in log
    assert [line.split(":")[0] for line in log.splitlines()] == ["Outer", "Inner", "Outer"]


def test_work_that_passes_its_estimate_has_no_negative_time_left(capsys):
    with progress.progress_bar("Counting", 1.0, show=True) as bar:
        bar.update(1.3)
    assert capsys.readouterr().err.endswith("Counting: 100% 00:00 gone, 00:00 left\n")
