"""Calibrations as people have them, their gaps, and the stored form of a noise."""

import copy
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate, ECRGate
from qiskit.transpiler import InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, pauli_error

import qiskit_maxkcut as mk
from qiskit_maxkcut.noise.reading import IDLING, TWO_QUBIT, read_circuit

TABLE = next((Path(__file__).parent / "inputs").glob("ibm_little_*.csv"))
PATH = mk.MaxKCutProblem([(0, 1, 1.0), (1, 2, 0.6), (2, 3, 1.4)], 2)
ANGLES = mk.Angles([0.6], [-0.8])
OLDER = """Qubit,T1 (us),T2 (us),Frequency (GHz),Readout assignment error ,Prob meas0 prep1 ,\
Prob meas1 prep0 ,Readout length (ns),ID error ,√x (sx) error ,Pauli-X error ,ECR error ,\
Gate time (ns),Operational
1,90,70,4.8,0.02,0.03,0.01,1300,3e-4,3e-4,3e-4,1_0:0.007; 1_2:0.02,1_0:660; 1_2:533,true
0,120,,4.7,0.01,0.01,0.01,1300,2e-4,2e-4,2e-4,,,true
2,80,60,4.9,0.04,0.05,0.03,1300,5e-4,5e-4,5e-4,,,false
"""
OLDEST = """Qubit,Frequency (GHz),T1 (µs),T2 (µs),Readout assignment error,√x (sx) error,CNOT error
,4.8,130,190,0.03,0.0003,"cx0_1: 6.5e-3 "
Q1,4.6,170,110,0.02,0.0001,"cx1_2: 9.5e-3 , cx1_0: 6.5e-3 "
Q2,4.6,150,100,0.04,0.0002,"cx2_1: 9.5e-3 "
"""


@pytest.fixture(scope="module")
def manila():
    pytest.importorskip("qiskit_ibm_runtime")
    return mk.get_backend("fake_manila")


def from_text(tmp_path, text):
    (tmp_path / "calibration.csv").write_text(text, encoding="utf-8")
    return mk.read_noise(tmp_path / "calibration.csv")


def faults(circuit, noise):
    reading = read_circuit(circuit, noise)
    return reading.rates.tolist(), reading.origins.tolist(), reading.readout.tolist()


def test_properties_in_every_form_give_the_devices_gates_and_both_readout_errors(manila, tmp_path):
    properties, path = manila.properties(), tmp_path / "properties.json"
    path.write_text(json.dumps(properties.to_dict(), default=str))
    circuit = mk.device_circuit(PATH, ANGLES, manila)
    own = read_circuit(circuit, "fake_manila")
    assert (own.readout[..., 0] == own.readout[..., 1]).all()
    stated = [
        [properties.qubit_property(q, f"prob_meas{1 - bit}_prep{bit}")[0] for bit in (0, 1)]
        for q in own.qubits[:, 0].tolist()
    ]
    for form in properties, properties.to_dict(), path, str(path):
        reading = read_circuit(circuit, form)
        np.testing.assert_allclose(reading.rates, own.rates, rtol=1e-9)
        np.testing.assert_allclose(reading.readout[:, 0], stated)


def test_a_table_serves_routing_and_prediction():
    noise = mk.read_noise(TABLE)
    assert (noise.name, noise.target.qubit_properties[2].t2) == ("ibm_little", pytest.approx(4e-5))
    known = noise.target["cz"][2, 1]
    assert (known.error, known.duration) == pytest.approx((0.011, 84e-9))
    assert noise.target["rzz"][2, 3].error == 0.004
    circuit = mk.device_circuit(PATH, ANGLES, noise)
    assert 0.02 < mk.predict(PATH, circuit, TABLE).costs["readout"] < 0.04
    # Qubits 0 and 1 hold 1 and 0, so they are misread with chances 0.031 and 0.02.
    plain = QuantumCircuit(2)
    plain.x(0)
    plain.measure_all()
    found = mk.predict(mk.MaxKCutProblem([(0, 1)], 2), plain, TABLE)
    assert found.cut_fraction == pytest.approx(0.969 * 0.98 + 0.031 * 0.02, abs=4e-4)


def test_older_tables(tmp_path):
    older, oldest = from_text(tmp_path, OLDER), from_text(tmp_path, OLDEST)
    assert {on: known.error for on, known in older.target["ecr"].items()} == {
        (1, 0): 0.007,
        (1, 2): 1,
    }
    assert older.misreadings(1) == pytest.approx([0.01, 0.03])
    assert older.duration("ecr", (1, 0)) == pytest.approx(660e-9)
    assert oldest.target["cx"][1, 2].error == 0.0095
    assert oldest.target["x"][0,].error == 0.0003
    assert oldest.misreadings(2) == pytest.approx([0.04, 0.04])
    as_in_germany = (
        TABLE.read_text("utf-8").replace("e-q", "e Q").replace('","', '";"').replace(".", ",")
    )
    expected = mk.read_noise(TABLE).to_dict() | {"name": "calibration"}
    for text in as_in_germany, as_in_germany.replace("2280", "2.280"):
        assert from_text(tmp_path, text).to_dict() == expected


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1_2:0.02", "1_3:0.02", "line 2: qubit 3 has no row"),
        ("1_2:0.02", "0.02", "line 2: expected entries"),
        ("1_2:0.02", "1_1:0.02", "different qubits"),
        ("1_0:0.007", "1_0:7", r"error of ecr on qubits \[1, 0\] must be a number from 0 to 1"),
        ("0,120", "1,120", "line 3: expected a new qubit"),
        ("0,120", "0,-120", "T1 and T2 of qubit 0"),
        ("0,120", "0,long", "line 3: expected a number"),
        (",,,false\n", "", "line 4: .* cut short"),
        ("T1 (us)", "T1 (ms)", "expected a calibration"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, old, new, words):
    with pytest.raises(mk.MaxKCutError, match=words):
        from_text(tmp_path, OLDER.replace(old, new))


def test_what_is_no_calibration_is_refused(tmp_path):
    ANGLES.save(tmp_path / "angles.json")
    for given_, words in [
        (tmp_path / "angles.json", "qiskit-maxkcut/noise"),
        ({"00": 5}, '"qubits" and "gates"'),
        ("absent.json", "Cannot read absent.json"),
        ("kingston", "backend name"),
        (mk.read_noise(TABLE).to_dict() | {"version": 2}, "upgrade"),
    ]:
        with pytest.raises(mk.MaxKCutError, match=words):
            mk.read_noise(given_)


def test_a_saved_noise_is_the_same_noise(line, tmp_path):
    device, model = line(4), NoiseModel(["cz", "sx", "rz", "x"])
    model.add_all_qubit_quantum_error(pauli_error([("ZI", 0.1), ("XY", 0.2), ("II", 0.7)]), "cz")
    model.add_quantum_error(pauli_error([("Y", 0.01), ("I", 0.99)]), "sx", [2])
    model.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.3, 0.7]]))
    circuit = QuantumCircuit(4)
    circuit.sx(range(4))
    circuit.cz([0, 2, 1], [1, 3, 2])
    circuit.delay(1, 2, "us")
    circuit.sx(range(4))
    circuit.measure_all()
    fitted = mk.DeviceNoise(device.target, "x", factors={(TWO_QUBIT, (1, 2)): 3, (IDLING, ()): 0.5})
    simulators = AerSimulator.from_backend(device), AerSimulator(noise_model=model)
    for backend in device, TABLE, fitted, *simulators:
        noise = mk.read_noise(backend, idle=backend is not device, scale=1.5)
        noise.save(tmp_path / "noise.json")
        again = mk.read_noise(tmp_path / "noise.json")
        assert faults(circuit, again) == faults(circuit, noise)
        assert again.to_dict() == noise.to_dict()
    assert fitted.routing_target["cz"][2, 1].error == 3 * device.target["cz"][2, 1].error


def test_a_missing_error_warns_and_counts_as_the_median(line):
    whole, gapped = line(5), line(5)
    circuit = QuantumCircuit(3)
    circuit.cz(1, 2)
    circuit.measure_all()
    for on in (1, 2), (2, 1):
        gapped.target.update_instruction_properties("cz", on, InstructionProperties())
    gapped.target.update_instruction_properties("measure", (0,), None)
    others = [known.error for on, known in whole.target["cz"].items() if set(on) != {1, 2}]
    with pytest.warns(UserWarning, match=r"missing for cz on qubits \(1, 2\); measure on qubits 0"):
        reading = read_circuit(circuit, gapped)
    rates = mk.read_noise(gapped).gate_rates(CZGate(), (1, 2))
    assert rates.sum() == pytest.approx(1.25 * np.median(others), rel=0.02)
    assert reading.readout.all()
    with warnings.catch_warnings(action="error"):
        read_circuit(circuit, whole)


def test_a_dead_gate_warns_and_can_be_mended(line):
    device = line(4)
    circuit = mk.device_circuit(PATH, ANGLES, device)
    good = mk.predict(PATH, circuit, device).cut_fraction
    for on in (1, 2), (2, 1):
        device.target.update_instruction_properties("cz", on, InstructionProperties(1e-7, 1.0))
    with pytest.warns(UserWarning, match=r"dead.*cz on qubits \([12], [12]\)"):
        assert mk.predict(PATH, circuit, device, precision=0.01).cut_fraction < good - 0.1
    noise = mk.read_noise(device)
    assert noise.dead == {(TWO_QUBIT, (1, 2))}
    assert mk.predict(PATH, circuit, noise.mended()).cut_fraction == pytest.approx(good, abs=0.01)


def test_a_coupler_serves_in_the_other_direction(tmp_path):
    noise = from_text(tmp_path, OLDER)
    forward, backward = (noise.gate_rates(ECRGate(), on) for on in [(1, 0), (0, 1)])
    np.testing.assert_allclose(backward, forward.T, atol=1e-15)
    assert not np.allclose(backward, forward)
    assert noise.duration("ecr", (0, 1)) == noise.duration("ecr", (1, 0))


def test_delays_take_their_unit_from_the_devices_snapshot(manila):
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(4000, 0)
    circuit.measure_all()
    with pytest.warns(UserWarning, match="lacks dt"):
        rates = read_circuit(circuit, manila.properties()).rates
    np.testing.assert_allclose(rates, read_circuit(circuit, manila).rates)
    with pytest.raises(mk.MaxKCutError, match="in seconds"):
        read_circuit(circuit, TABLE)


def use(calibration):
    """Either the calibration is refused, or it gives rates that can be drawn."""
    circuit = QuantumCircuit(2)
    circuit.sx([0, 1])
    circuit.cz(0, 1)
    circuit.sx(0)
    circuit.measure_all()
    try:
        with warnings.catch_warnings(action="ignore"):
            reading = read_circuit(circuit, calibration)
    except mk.MaxKCutError:
        return
    assert np.isfinite(reading.rates).all()
    assert ((reading.readout >= 0) & (reading.readout <= 1)).all()


ODD = st.sampled_from([None, True, -1, 0, 1, 2, 0.5, 10**30, 1e-320, np.nan, "", "cz", [], [0], {}])


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.data())
def test_a_damaged_document_is_refused_or_usable(manila, data):
    forms = [mk.read_noise(TABLE).to_dict(), manila.properties().to_dict()]
    forms[1]["gates"] = [g | {"gate": g["gate"].replace("cx", "cz")} for g in forms[1]["gates"]]
    document = node = copy.deepcopy(data.draw(st.sampled_from(forms)))
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 5))):
            break
        node = node[key]
    node[key] = data.draw(ODD)
    use(document)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.integers(0, 900), st.integers(0, 9), st.text('0123456789,;:_."\n-enaif', max_size=4))
def test_a_damaged_table_is_refused_or_usable(tmp_path_factory, start, length, text):
    path, whole = tmp_path_factory.getbasetemp() / "fuzzed.csv", TABLE.read_text("utf-8")
    path.write_text(whole[:start] + text + whole[start + length :], encoding="utf-8")
    use(path)
