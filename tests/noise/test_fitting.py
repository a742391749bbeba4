"""Fits of simulated shots, whose true noise is known."""

import copy
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from qiskit import transpile
from qiskit.transpiler import InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import qiskit_maxkcut as mk
from qiskit_maxkcut.experiments.plan_results import beats
from qiskit_maxkcut.noise.fitting.fit import compare_noise
from qiskit_maxkcut.noise.fitting.parities import Parities
from qiskit_maxkcut.noise.fitting.response import Pilot, Response
from qiskit_maxkcut.noise.reader import CircuitReader
from qiskit_maxkcut.noise.reading import READOUT

TRIANGLE = mk.MaxKCutProblem([("b", "a", 1.0), ("a", "c", 2.0), ("b", "c", 0.6)], 3)
CHAIN = mk.MaxKCutProblem([(i, i + 1, w) for i, w in enumerate([1, 0.7, 1.2, 0.9, 1.1])], 2)
TWO_QUBIT, QUICK = 0, {"max_seconds": 8}


def ramp(p):
    steps = np.arange(1, p + 1) / p
    return mk.Angles(0.9 * steps, -1.2 * steps[::-1])


@pytest.fixture(scope="module")
def on_line(line, measured):
    """A problem's circuit at depth p, always on the same six qubits."""
    options = {"initial_layout": range(6), "optimization_level": 1, "seed_transpiler": 1}
    return lambda problem, p: transpile(measured(problem, ramp(p)), line(6), **options)


@pytest.fixture(scope="module")
def listed(line):
    return mk.read_noise(line(6))


def shots_of(problem, circuits, noise, shots=3000):
    results = mk.MaxKCutSampler(noise, seed=5).run(circuits, shots=shots).result()
    return [
        mk.score_counts(problem, result.join_data(), circuit=circuit)
        for result, circuit in zip(results, circuits, strict=True)
    ]


def with_error(noise, pair, error):
    target = copy.deepcopy(noise.target)
    for on in {pair, pair[::-1]}.intersection(target["cz"]):
        known = InstructionProperties(target["cz"][on].duration, error)
        target.update_instruction_properties("cz", on, known)
    return mk.read_noise(target)


@pytest.mark.parametrize(("k", "encoding"), [(2, "binary"), (5, "binary"), (3, "one-hot")])
def test_the_weighted_parities_are_the_cut_less_a_constant(k, encoding):
    rng = np.random.default_rng(k)
    graph = nx.Graph([(0, 1, {"weight": 2.0}), (1, 2, {"weight": -0.5})])
    scores = {edge: rng.random((k, k)) for edge in graph.edges}
    problem = mk.IntegerGraphProblem(graph, k, score=scores, bonus={2: rng.random(k)})
    problem, labels = problem.encoded(encoding), rng.integers(k, size=(30, 3))
    parities = Parities(problem)
    found = parities.of_shots(problem.encoding.bits(k)[labels].reshape(30, -1)) @ parities.weights
    assert np.ptp(found - problem.fraction_of(problem.cut_values(labels))) < 1e-12


def test_a_response_follows_the_density_matrix(on_line, aer_chances):
    circuit, misread = on_line(TRIANGLE, 1), np.array([[0.99, 0.01], [0.04, 0.96]])
    bits, rng = (np.arange(64)[:, None] >> np.arange(6) & 1) > 0, np.random.default_rng(1)

    def model(factor):
        noise = NoiseModel(["cz", "rz", "sx", "x"])
        noise.add_all_qubit_readout_error(ReadoutError(misread))
        for pair in [(q, q + 1) for q in range(5)]:
            error = depolarizing_error(0.004 * (factor if pair == (2, 3) else 1), 2)
            noise.add_quantum_error(error, "cz", pair)
            noise.add_quantum_error(error, "cz", pair[::-1])
        return noise

    def truth(factor):
        confusion = misread[bits[:, None] * 1, bits * 1].prod(axis=2)
        return aer_chances(circuit, model(factor)) @ confusion @ Parities(TRIANGLE).of_shots(bits)

    noise = mk.read_noise(AerSimulator(noise_model=model(1)))
    pilot = Pilot(TRIANGLE, CircuitReader(TRIANGLE).read(circuit, noise), bits, 60, rng)
    logs = np.zeros(len(pilot.exposure.places))
    response = Response(pilot, logs, 2000, 100, 60, rng, lambda _: None)
    before, after = truth(1)[response.kept], truth(4)[response.kept]
    assert response.at(logs)[0] == pytest.approx(before, abs=0.008)
    logs[pilot.exposure.places.index((TWO_QUBIT, (2, 3)))] = np.log(4)
    values, gradient = response.at(logs)
    assert np.linalg.norm(values - after) < 0.3 * np.linalg.norm(after - before)
    step = 1e-5 * rng.normal(size=len(logs))
    assert response.at(logs + step)[0] - values == pytest.approx(gradient @ step, abs=1e-9)


def test_without_a_time_limit_all_draws_are_made(noisy_chain):
    problem, circuit, simulator, _ = noisy_chain(30, 12, 0.01)
    reading = CircuitReader(problem).read(circuit, mk.read_noise(simulator))
    rng, done = np.random.default_rng(1), []
    pilot = Pilot(problem, reading, rng.random((10, 30)) < 0.5, np.inf, rng)
    Response(pilot, np.zeros(len(pilot.exposure.places)), 150, 100, np.inf, rng, done.append)
    assert len(pilot.ways) == 2
    assert sum(done) == pytest.approx(150 * pilot.ways[0].seconds)


@pytest.fixture(scope="module")
def spoiled(listed, on_line):
    """The true noise, with a bad coupler and worse readout, and its fit at k=3 with swaps."""
    true = replace(with_error(listed, (3, 4), 0.05), factors={(READOUT, ()): 2})
    samples = shots_of(TRIANGLE, [on_line(TRIANGLE, p) for p in (1, 2)], true, 10_000)
    return true, mk.fit_noise(TRIANGLE, samples, listed, max_seconds=None)


def test_a_spoiled_coupler_is_found_and_a_deeper_circuit_predicted(spoiled, listed, on_line):
    true, fitted = spoiled
    assert [each["qubits"] for each in fitted.fit["standouts"]] == [[3, 4]]
    assert fitted.fit["fits"]
    assert fitted.routing_target["cz"][3, 4].error > 4 * listed.target["cz"][3, 4].error
    truth, found, before = (
        mk.predict(TRIANGLE, on_line(TRIANGLE, 3), noise, precision=0.002)
        for noise in (true, fitted, listed)
    )
    assert abs(found.cut_fraction - truth.cut_fraction) < 3 * np.hypot(found.error, truth.error)
    assert found.error < 0.015 < abs(before.cut_fraction - truth.cut_fraction)
    assert found.likely_range[0] < truth.cut_fraction < found.likely_range[1]


def test_a_saved_fit_keeps_its_rates_and_its_uncertainty(spoiled, on_line, tmp_path):
    fitted, circuit = spoiled[1], on_line(TRIANGLE, 2)
    fitted.save(tmp_path / "noise.json")
    first, again, certain = (
        mk.predict(TRIANGLE, circuit, noise, precision=0.003)
        for noise in (fitted, tmp_path / "noise.json", replace(fitted, fit=None))
    )
    assert (again.cut_fraction, again.error) == pytest.approx((first.cut_fraction, first.error))
    assert again.cut_fraction == pytest.approx(certain.cut_fraction)
    assert again.error > 1.05 * certain.error


def test_two_depths_share_the_uncertainty_of_their_fit(listed, on_line):
    circuits = [on_line(CHAIN, p) for p in (1, 5, 6)]
    noise = mk.fit_noise(CHAIN, shots_of(CHAIN, circuits[:1], listed, 100), listed, **QUICK)
    one, other = (mk.predict(CHAIN, each, noise, precision=0.002) for each in circuits[1:])
    assert np.corrcoef(one.fit_shifts, other.fit_shifts)[0, 1] > 0.95
    for lead, is_clear in (1.5 * one.error, True), (0.2 * one.error, False):
        assert beats(replace(other, cut_fraction=one.cut_fraction + lead), one) == is_clear


def test_fewer_shots_give_a_larger_error_that_covers_the_truth(listed, on_line):
    true, circuits = mk.read_noise(listed, scale=2), [on_line(CHAIN, p) for p in (1, 3, 6)]
    truth, errors = mk.predict(CHAIN, circuits[2], true, precision=0.003), []
    for shots in (200, 5000):
        noise = mk.fit_noise(CHAIN, shots_of(CHAIN, circuits[:2], true, shots), listed, **QUICK)
        found = mk.predict(CHAIN, circuits[2], noise, precision=0.003)
        assert abs(found.cut_fraction - truth.cut_fraction) < 3 * np.hypot(found.error, truth.error)
        errors.append(found.error)
    assert errors[0] > 2 * errors[1]


@pytest.mark.parametrize("scale", [0.5, 1, 2])
def test_one_run_gives_the_factor_and_invents_no_bad_place(listed, on_line, scale):
    circuit = on_line(TRIANGLE, 2)
    (sampled,) = shots_of(TRIANGLE, [circuit], mk.read_noise(listed, scale=scale))
    reading = CircuitReader(TRIANGLE).read(circuit, listed)
    found = compare_noise(TRIANGLE, reading, sampled.run.bits[0], max_seconds=None)
    assert abs(found.factor - scale) < 3.5 * found.factor_error < 0.35 * scale + 0.1
    assert (found.standouts, found.fits) == ([], True)
    assert "cannot tell" in found.notes[0]


def test_the_worst_qubit_stands_out_when_it_gets_worse(listed, on_line):
    chances = dict(enumerate([0.01, 0.02, 0.06, 0.015, 0.008, 0.025]))
    listed = replace(listed, readout={qubit: (each, each) for qubit, each in chances.items()})
    circuit = on_line(CHAIN, 2)
    (sampled,) = shots_of(CHAIN, [circuit], replace(listed, factors={(READOUT, (2,)): 8}), 8000)
    found = compare_noise(CHAIN, CircuitReader(CHAIN).read(circuit, listed), sampled.run.bits[0])
    assert [(each.source, each.qubits) for each in found.standouts] == [("readout", (2,))]


def test_a_dead_gate_that_worked_is_mended_and_an_unused_one_is_not(line, measured):
    true = mk.read_noise(line(8))
    stale = with_error(with_error(true, (2, 3), 1), (6, 7), 1)
    circuit = transpile(measured(CHAIN, ramp(3)), line(8), initial_layout=range(6))
    (sampled,) = shots_of(CHAIN, [circuit], true)
    noise = mk.fit_noise(CHAIN, sampled, stale, **QUICK)
    assert noise.dead == {(TWO_QUBIT, (6, 7))}
    assert "1 plainly worked" in noise.fit["notes"][-1]
    found = mk.predict(CHAIN, circuit, noise, precision=0.002)
    assert found.cut_fraction == pytest.approx(sampled.cut_fraction, abs=0.01)


def test_a_coherent_error_is_reported_as_a_misfit(listed, on_line):
    other = mk.MaxKCutProblem([(i, i + 1, w) for i, w in enumerate([1, 0.7, -0.5, 0.9, 1.1])], 2)
    (ran,) = shots_of(other, [on_line(other, 3)], listed)
    counts = {"".join(map(str, row[::-1])): 0 for row in ran.labels}
    for row in ran.labels:
        counts["".join(map(str, row[::-1]))] += 1
    sampled = mk.score_counts(CHAIN, counts, circuit=on_line(CHAIN, 3))
    with pytest.warns(UserWarning, match="No rates explain"):
        assert not mk.fit_noise(CHAIN, sampled, listed, **QUICK).fit["fits"]


def test_misreadings_alone_are_fitted(measured):
    def noise(chance):
        model = NoiseModel(["cz", "rz", "sx"])
        model.add_all_qubit_readout_error(ReadoutError([[1 - chance, chance], [0.02, 0.98]]))
        return mk.read_noise(AerSimulator(noise_model=model))

    circuit = transpile(measured(TRIANGLE, ramp(2)), basis_gates=["cz", "rz", "sx"])
    samples = shots_of(TRIANGLE, [circuit], mk.read_noise(noise(0.01), scale=3), 20_000)
    found = mk.fit_noise(TRIANGLE, samples, noise(0.01), **QUICK).fit["sources"]
    assert found == {"readout": [pytest.approx(3, rel=0.1), pytest.approx(0.1, abs=0.1)]}


def test_a_damaged_fit_is_refused(listed, on_line):
    for fit in {"factor": 1}, {"spread": []}, {"spread": [[0, [], ["a"]]]}:
        with pytest.raises(mk.MaxKCutError, match="fit"):
            mk.predict(CHAIN, on_line(CHAIN, 1), replace(listed, fit=fit))


def test_bad_input_is_refused(line, listed, on_line, measured):
    (sampled,) = shots_of(CHAIN, [on_line(CHAIN, 1)], listed, 10)
    bare = mk.score_counts(CHAIN, {"010101": 5})
    flat = transpile(measured(CHAIN, mk.Angles([0.0], [0.5])), line(6))
    for arguments, options, words in [
        ((CHAIN, [], listed), {}, "got none"),
        ((CHAIN, [{"010101": 5}], listed), {}, "got dict"),
        ((TRIANGLE, sampled, listed), {}, "Run 1 was run for"),
        ((CHAIN, sampled), {}, "calibration"),
        ((CHAIN, bare, listed), {}, "circuit"),
        ((CHAIN, shots_of(CHAIN, [flat], listed, 10), listed), {}, "random bits"),
        ((CHAIN, [replace(sampled, backend=x) for x in ("ibm_a", "ibm_b")], listed), {}, "a and b"),
        ((CHAIN, sampled, listed), {"max_seconds": 1e-3}, "raise max_seconds"),
        ((CHAIN, sampled, listed), {"seed": "one"}, "seed"),
    ]:
        with pytest.raises(mk.MaxKCutError, match=words):
            mk.fit_noise(*arguments, **options)
