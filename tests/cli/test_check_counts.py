"""``maxkcut check --counts`` on runs that were made elsewhere."""

import gzip
import json

import pytest
from qiskit import QuantumCircuit, qasm2, qpy, transpile
from qiskit_aer import AerSimulator

EDGES = [(3, 1, 1.2), (0, 3, 0.5), (1, 2, 0.8), (2, 4, 1.5), (4, 0, 0.3), (0, 1, 0.9)]


@pytest.fixture
def check(maxkcut, tmp_path):
    def run(edges, counts, *more):
        graph = tmp_path / "graph.csv"
        graph.write_text("source,target,weight\n" + "".join(f"{u},{v},{w}\n" for u, v, w in edges))
        outcome = maxkcut("check", graph, "-k", 2, "--counts", counts, "--json", *more)
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out), outcome.err

    return run


def test_measuring_before_or_after_routing_gives_the_same_cut(check, line, tmp_path):
    own = QuantumCircuit(5)
    own.h(range(5))
    for u, v, weight in EDGES:
        own.rzz(0.6 * weight, u, v)
    own.rx(-0.8, range(5))
    options = {"backend": line(8), "initial_layout": [6, 2, 4, 3, 5], "seed_transpiler": 1}
    before = transpile(own.measure_all(inplace=False), **options)
    after = transpile(own, **options).measure_all(inplace=False)
    (tmp_path / "before").write_text(qasm2.dumps(before))
    with (tmp_path / "after").open("wb") as stream:
        qpy.dump(after, stream)
    counts, saved, ideals = tmp_path / "counts.json", tmp_path / "run.json", []
    for name, circuit in {"after": after, "before": before}.items():
        result = AerSimulator(seed_simulator=1).run(circuit, shots=4000).result()
        counts.write_text(json.dumps(result.get_counts()))
        more = "--circuit", tmp_path / name, "--sort-vertices", "-o", saved
        found, said = check(EDGES, counts, *more)
        ideals.append(found["analytic"]["cut_fraction"])
        assert found["sampled"]["cut_fraction"] == pytest.approx(ideals[0], abs=0.012) and not said
        assert check(EDGES, saved, "--sort-vertices")[0]["sampled"] == found["sampled"]
    assert ideals[0] == pytest.approx(ideals[1]) and ideals[0] > 0.65
    assert "--sort-vertices" in check(EDGES, counts)[1]


def test_published_jobs_score_as_listed(check, shared_data, tmp_path):
    paths = sorted((shared_data / "hardware").glob("*.json.gz"))
    jobs = {path: json.loads(gzip.decompress(path.read_bytes())) for path in paths}
    jobs = {path: job for path, job in jobs.items() if "counts" in job["runs"][0]}
    for path, job in jobs.items():
        last = len(job["runs"]) - 1
        found, said = check(job["edges"], path, "--sort-vertices", "--counts-index", last)
        listed = job["runs"][last]["cut_fraction"]
        assert found["sampled"]["cut_fraction"] == pytest.approx(listed, abs=1e-6) and not said
    assert len(jobs) > 20
