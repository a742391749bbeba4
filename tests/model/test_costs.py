import pytest

from qiskit_maxkcut.model.costs import timed_estimate


@pytest.mark.parametrize("each", [1e-6, 1e-3, 0.5])
def test_a_first_piece_gives_the_whole_time_despite_a_slow_start(each, monkeypatch):
    clock, counts = [0.0], []

    def run(count):
        clock[0] += 0.002 + each * count + 3 * (not counts)
        counts.append(count)

    monkeypatch.setattr("time.perf_counter", lambda: clock[0])
    assert timed_estimate(run, 10**7) == pytest.approx(each * 10**7, rel=0.03)
    assert clock[0] < 3.4 + 2 * each


def test_no_piece_is_larger_than_allowed():
    counts = []
    timed_estimate(counts.append, 1000, 7)
    assert max(counts) == 7
