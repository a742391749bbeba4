"""The same shots, in every form that people hold them in, give the same labels."""

import contextlib
import gzip
import io
import json
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.result import QuasiDistribution, Result
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import RuntimeEncoder

import qiskit_maxkcut as mk

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
EDGES = [("c", "a", 1.3), ("a", "d", 0.4), ("d", "b", 2.1), ("b", "a", -0.7), ("e", "c", 0.9)]
PROBLEM, ANGLES = mk.MaxKCutProblem(EDGES, k=4), mk.Angles([0.5], [-0.8])
LABELS = np.random.default_rng(1).integers(4, size=(6, 5)).repeat([1, 2, 3, 4, 5, 9], axis=0)
LABELS[:3, -1] = 0  # Some keys start with zeros.
NUMBERS = (LABELS @ 4 ** np.arange(5)).tolist()
KEYS = [f"{number:010b}" for number in NUMBERS]
COUNTS, SHOTS = dict(Counter(KEYS)), len(KEYS)
CHANCES = {key: count / SHOTS for key, count in COUNTS.items()}
ARRAY = BitArray.from_samples(KEYS, 10)


def rekeyed(change, counts=COUNTS):
    return {change(key): value for key, value in counts.items()}


def primitive(*pubs):
    return PrimitiveResult([SamplerPubResult(DataBin(**registers)) for registers in pubs])


def backend_result():
    data = {"counts": rekeyed(lambda key: hex(int(key, 2) << 3))}
    header = {"creg_sizes": [["c", 3], ["meas", 10]], "memory_slots": 13}
    results = [{"shots": SHOTS, "success": True, "data": data, "header": header}]
    return Result.from_dict({"job_id": "j", "success": True, "results": results})


def executor_json(version, twirls=4):
    """A twirled job's download, made with IBM's own models."""
    from ibm_quantum_schemas import executor

    models = __import__(f"{executor.__name__}.version_{version}", fromlist=["models"]).models
    tensor = models.CompressedTensorModel if version == "2_0" else models.TensorModel
    flips = np.random.default_rng(2).random((twirls, 1, 10)) < 0.5
    bits = ARRAY.to_bool_array("little").reshape(twirls, -1, 10) ^ flips
    arrays = {"meas": bits, "measurement_flips.meas": flips}
    item = {"results": {name: tensor.from_numpy(x) for name, x in arrays.items()}, "metadata": {}}
    passed = {"post_processor": {"version": "v0.1", "twirling": True, "circuits_metadata": [{}]}}
    return models.QuantumProgramResultModel(
        data=[item], metadata={"chunk_timing": []}, passthrough_data=passed
    ).model_dump_json()


def rows(pattern, top="", counts=COUNTS):
    return top + "".join(pattern.format(key, value) for key, value in counts.items())


def sheet():
    stream = io.BytesIO()
    pd.DataFrame(COUNTS.items(), columns=["bits", "n"]).to_excel(stream, index=False)
    return stream.getvalue()


OBJECTS = {
    "binary": COUNTS,
    "hex": rekeyed(lambda key: hex(int(key, 2))),
    "0b": rekeyed(lambda key: bin(int(key, 2))),
    "integers": rekeyed(lambda key: int(key, 2)),
    "a register a vertex": rekeyed(lambda key: " ".join(key[i : i + 2] for i in range(0, 10, 2))),
    "an unused register": rekeyed(lambda key: f"{key} {'0' * 10}"),
    "a flag": rekeyed(lambda key: f"{key} 1"),
    "floats": {key: float(count) for key, count in COUNTS.items()},
    "memory": KEYS,
    "pairs": list(COUNTS.items()),
    "records": [{"count": count, "bitstring": key} for key, count in COUNTS.items()],
    "nested": {"device": "x", "shots": SHOTS, "counts": COUNTS},
    "BitArray": ARRAY,
    "PrimitiveResult": primitive({"flag": ARRAY.slice_bits([0]), "meas": ARRAY}),
    "two registers": primitive(
        {"b": ARRAY.slice_bits(range(3)), "a": ARRAY.slice_bits(range(3, 10))}
    ),
    "a PUB's result": primitive({"c": ARRAY})[0],
    "Result": backend_result(),
    "V1": {"quasi_dists": [CHANCES], "metadata": [{"shots": SHOTS}]},
    "REST": {"results": [{"data": {"c": {"samples": list(map(hex, NUMBERS)), "num_bits": 10}}}]},
}
FILES = {
    **{f"{name} as JSON": json.dumps(x, cls=RuntimeEncoder) for name, x in OBJECTS.items()},
    "executor 1": executor_json("1_1"),
    "executor 2": executor_json("2_0"),
    "printed": repr(COUNTS),
    "printed integers": repr({np.int64(key): n for key, n in OBJECTS["integers"].items()}),
    "CSV": rows("{},{}\n", "bitstring,count\n"),
    "no header": rows("{}\t{}\r\n"),
    "counts first": rows("{1};'{0}\n", "My run\n\nFrequency;Measurement outcome\n"),
    "counts first, no header": rows("{1},{0}\n"),
    "kept as text": rows('="{}",{}\n'),
    "hex CSV": rows("{},{}\n", counts=OBJECTS["hex"]),
    "blanks": rows("{} {}\n", counts=OBJECTS["a register a vertex"]),
    "a line a shot": "\n".join(KEYS),
    "a line a shot, in registers": "\n".join(f"{key[:4]} {key[4:]}" for key in KEYS),
    "a line a shot, numbered": pd.Series(KEYS).to_csv(),
    "a line a shot, counted first": "".join(f"1,{key}\n" for key in KEYS),
    "a line a shot, as numbers": "".join(f"{number} 1\n" for number in NUMBERS),
    "Series": pd.Series(COUNTS).to_csv(),
    "DataFrame": pd.DataFrame(COUNTS.items()).to_csv(),
    "DataFrame, no index": pd.DataFrame(COUNTS.items()).to_csv(index=False),
    "more columns": rows("{},0.1,{},7.5\n", "state,probability,counts,energy\n"),
    "xlsx": sheet(),
    "gzip": gzip.compress(json.dumps(COUNTS).encode("utf-16")),
}


@pytest.fixture
def score_file(tmp_path):
    def score(content, problem=PROBLEM, **options):
        path = tmp_path / "counts"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return mk.score_counts(problem, path, **options)

    return score


def assert_same(scored):
    assert sorted(scored.labels.tolist()) == sorted(LABELS.tolist())
    place = {vertex: i for i, vertex in enumerate("cadbe")}
    cuts = sum(w * (LABELS[:, place[u]] != LABELS[:, place[v]]) for u, v, w in EDGES) / 5.4
    assert scored.cut_fraction == pytest.approx(cuts.mean())
    if scored.run.twirl_size == 1:
        assert scored.error == pytest.approx(cuts.std(ddof=1) / SHOTS**0.5)


@pytest.mark.parametrize("name", OBJECTS)
def test_objects(name):
    assert_same(mk.score_counts(PROBLEM, OBJECTS[name]))


def test_objects_that_have_no_json():
    from qiskit_ibm_runtime.decoders.executor.decoder import ExecutorResultDecoder

    frame = pd.Series(COUNTS).to_frame("count")
    quasi = QuasiDistribution(CHANCES, shots=SHOTS)
    executed = ExecutorResultDecoder.decode(executor_json("2_0"))
    for counts in (
        quasi,
        executed,
        pd.Series(KEYS).value_counts(),
        np.array(KEYS),
        frame,
        frame.reset_index(),
    ):
        assert_same(mk.score_counts(PROBLEM, counts))
    assert mk.score_counts(PROBLEM, executed).run.twirl_size == SHOTS // 4


@pytest.mark.parametrize("name", FILES)
def test_files(name, score_file):
    assert_same(score_file(FILES[name]))


def test_nothing_that_a_file_names_is_imported(score_file, tmp_path, monkeypatch):
    (tmp_path / "named_in_a_file.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    wrapped = {"__type__": "_json", "__module__": "named_in_a_file", "__value__": COUNTS}
    assert_same(score_file(json.dumps(wrapped)))


def test_probabilities_need_shots(score_file):
    with pytest.raises(mk.MaxKCutError, match="shots="):
        mk.score_counts(PROBLEM, CHANCES)
    assert_same(mk.score_counts(PROBLEM, CHANCES, shots=SHOTS))
    percents = {key: f"{100 * x:.2f} %".replace(".", ",") for key, x in CHANCES.items()}
    assert_same(score_file(rows("{};{}\n", counts=percents), shots=SHOTS))
    edge = mk.MaxKCutProblem([(0, 1)], k=2)
    with pytest.warns(UserWarning, match="negative"):
        assert mk.score_counts(edge, {0: -0.02, 1: 0.81, 3: 0.21}, shots=100).cut_fraction == 0.8
    assert score_file("01;1.200\n11;300\n", edge).shots == 1500
    assert score_file("01 110\n11 100\n", edge).shots == 210
    assert score_file("state,count,share\n0,1,.1\n1,6,.6\n2,3,.3\n", edge).cut_fraction == 0.9
    assert score_file("0,1\n1,6\n2,3\n", edge).cut_fraction == 0.9


def test_rare_outcomes_keep_their_share():
    chain = mk.MaxKCutProblem(nx.path_graph(10), k=2)
    chances = dict.fromkeys(range(1024), 0.5 / 1023) | {0b0101010101: 0.5}
    assert mk.score_counts(chain, chances, shots=100).cut_fraction == pytest.approx(0.75, abs=0.03)


def test_one_of_several_circuits_is_chosen():
    other = BitArray.from_samples(["0" * 10] * SHOTS, 10)
    sweep = BitArray(np.stack([other.array, ARRAY.array]), 10)
    for counts in (primitive({"c": other}, {"c": ARRAY}), sweep, [other.get_counts(), COUNTS]):
        assert_same(mk.score_counts(PROBLEM, counts, index=1))
        for index in (None, 2):
            with pytest.raises(mk.MaxKCutError, match=r"2 circuit.*index="):
                mk.score_counts(PROBLEM, counts, index=index)


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (rekeyed(lambda key: "0" + key), "take 10 bits, and the counts have 11"),
        (rekeyed(lambda key: key[1:]), "take 10 bits"),
        (rekeyed(lambda key: f"{key} {key}"), r"have 10 \+ 10"),
        (rekeyed(lambda key: key.lstrip("0")), "cut off zeros"),
        (COUNTS | {"0000000002": 1}, "0000000002"),
        (COUNTS | {"0x1": 1}, "0x1"),
        ({1 << 10: 5}, "11 or more"),
        ({-1: 5}, "keys must"),
        ({KEYS[0]: -1, KEYS[-1]: 5}, "not negative"),
        ({KEYS[0]: 0.3, KEYS[-1]: 0.3}, "add up to 0.6"),
        ({KEYS[0]: "many"}, "finite number"),
        ({KEYS[0]: 0}, "at least 2"),
        ({KEYS[0]: 10**13}, "needs"),
        ({}, "must hold counts"),
        (None, "must hold counts"),
        (ARRAY.to_bool_array(), "a BitArray"),
        (primitive({"evs": np.ones(3)}), "estimator"),
    ],
)
def test_what_is_refused(counts, words):
    with pytest.raises(mk.MaxKCutError, match=words):
        mk.score_counts(PROBLEM, counts)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (FILES["CSV"] + "Total,24\n", "line 8.*Total"),
        (FILES["CSV"] + "1.01E+09,24\n", "line 8.*as text"),
        (FILES["CSV"] + f"{KEYS[0]},x\n", "line 8.*'x'"),
        (f"bits,count\n{KEYS[0]},n/a\n" + rows("{},{}\n"), "line 2.*'n/a'"),
        (f"n/a,{KEYS[0]}\n" + rows("{1},{0}\n"), "line 1.*'n/a'"),
        (rows("{},{}\n", "bitstring,energy\n"), "which column"),
        (rows("{},{},7\n"), "which column"),
        (json.dumps(COUNTS)[:-5], "cut short"),
        (FILES["BitArray as JSON"].replace('": "eJ', '": "AA'), "cannot read"),
    ],
)
def test_a_faulty_file_is_named(content, words, score_file):
    with pytest.raises(mk.MaxKCutError, match=f"counts.*{words}"):
        score_file(content)


def test_numbers_that_are_too_small_for_this_k_draw_a_warning():
    with pytest.warns(UserWarning, match="take 10 bits.* more than 5 bits"):
        mk.score_counts(PROBLEM, dict.fromkeys(range(32), 1))


def test_spare_codes_are_repaired_or_discarded():
    edge, counts = mk.MaxKCutProblem([(0, 1)], k=3), {"0001": 600, "1100": 3000}
    assert mk.score_counts(edge, counts).cut_fraction == pytest.approx(2600 / 3600, abs=0.03)
    kept = mk.score_counts(edge, counts, spare="discard")
    assert (kept.cut_fraction, kept.shots, kept.discarded) == (1, 600, 3000)


@pytest.mark.parametrize("k", [2, 3])
def test_counts_of_a_routed_circuit_give_the_ideal_cut(k, line, brute_force_cuts):
    problem = mk.MaxKCutProblem([*EDGES, ("c", "d", 1.1)], k)
    plain, count = mk.qaoa_circuit(problem, ANGLES), problem.num_qubits
    options = {"seed_transpiler": 2, "initial_layout": [*range(count + 1, 2, -1), 0]}
    device = line(count + 2)
    padded = QuantumCircuit(count, 3).compose(plain).measure_all(inplace=False)
    after = transpile(plain, device, **options)
    ideal = brute_force_cuts(problem, ANGLES) @ problem.weights / problem.scale
    for circuit in (transpile(padded, device, **options), after.measure_all(inplace=False)):
        result = AerSimulator(seed_simulator=1).run(circuit, shots=3000).result()
        pubs = SamplerV2(seed=1).run([circuit], shots=3000).result()
        forms = [result, result.get_counts(), result.data()["counts"], pubs, pubs[0].data.meas]
        for counts in (*forms, pubs[0].data.meas.get_int_counts()):
            scored = mk.score_counts(problem, counts, ANGLES, circuit)
            assert abs(scored.cut_fraction - ideal) < 4 * scored.error < 0.02
    with pytest.raises(mk.MaxKCutError, match="give the circuit"):
        mk.score_counts(problem, result)
    with pytest.raises(mk.MaxKCutError, match="circuit that these counts came from"):
        mk.score_counts(problem, {"0" * 20: 5}, circuit=circuit)


def qaoa_counts(graph, k):
    problem = mk.MaxKCutProblem(graph, k)
    labels = mk.sample(problem, mk.Angles([0.6], [-0.8]), mk.MaxKCutSampler(seed=1), 2000).labels
    numbers = labels @ (2**problem.qubits_per_vertex) ** np.arange(len(graph))
    return Counter(f"{number:0{problem.num_qubits}b}" for number in numbers)


@pytest.mark.parametrize("k", [2, 3])
def test_misread_counts_get_their_hint(k):
    graph, other = (nx.random_regular_graph(3, 12, seed) for seed in (5, 6))
    in_order = nx.compose(nx.empty_graph(12), graph)
    problem, counts = mk.MaxKCutProblem(in_order, k), qaoa_counts(in_order, k)
    right = mk.score_counts(problem, counts).cut_fraction
    with pytest.warns(UserWarning, match=f"{right:.3f} with each key reversed"):
        mk.score_counts(problem, rekeyed(lambda key: key[::-1], counts))
    with pytest.warns(UserWarning, match=f"{right:.3f} if the qubits .* sorted order"):
        mk.score_counts(mk.MaxKCutProblem(list(graph.edges), k), counts)
    with pytest.warns(UserWarning, match="another graph"):
        mk.score_counts(mk.MaxKCutProblem(other, k), counts)
    noise = np.random.default_rng(1).integers(2**problem.num_qubits, size=2000)
    assert mk.score_counts(problem, Counter(noise.tolist())).error < 0.01  # And no hint.


def test_published_runs_score_as_listed(shared_data):
    scored = 0
    for path in sorted((shared_data / "hardware").glob("*.json.gz")):
        job = json.loads(gzip.decompress(path.read_bytes()))
        graph = nx.empty_graph(job["vertices"])
        graph.add_weighted_edges_from(job["edges"])
        problem = mk.MaxKCutProblem(graph, k=2)
        for run in (run for run in job["runs"] if "counts" in run):
            found = mk.score_counts(problem, run["counts"])
            assert found.cut_fraction == pytest.approx(run["cut_fraction"], abs=1e-6), path.name
            assert (found.shots, found.error) == pytest.approx((run["shots"], run["error"]), 2e-3)
            scored += 1
    assert scored > 100


SEEDS = [x.encode() if isinstance(x, str) else x for x in FILES.values()]
PIECES = [*(bytes([x]) for x in b'\n ,;:"{}[]-.0019xe%'), b"null", b"1e999", b"9" * 30, b'"counts"']


@pytest.mark.filterwarnings("ignore")
@settings(
    max_examples=500,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.data(), st.sampled_from([None, SHOTS]))
def test_a_damaged_file_gives_shots_or_our_error(score_file, data, shots):
    content = data.draw(st.sampled_from(SEEDS))
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = (
            data.draw(st.integers(0, len(content))),
            data.draw(st.sampled_from([0, 1, 5, 999])),
        )
        piece = data.draw(st.lists(st.sampled_from(PIECES) | st.binary(max_size=1), max_size=2))
        content = content[:at] + b"".join(piece) + content[at + cut :]
    with contextlib.suppress(mk.MaxKCutError):
        scored = score_file(content, shots=shots)
        assert scored.labels.shape == (scored.shots, 5) and np.isfinite(scored.error)
