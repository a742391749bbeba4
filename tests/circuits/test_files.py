"""Whatever a circuit's file holds, it ends in a circuit or in our error."""

import gzip
import io
import json
import pickle
import re
import zipfile

import pytest
import qiskit
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit.library import SwapGate
from qiskit.transpiler import CouplingMap

import qiskit_maxkcut as mk

PROBLEM, ANGLES = mk.MaxKCutProblem([(0, 1, 1.5), (1, 2, 0.7)], 2), mk.Angles([0.5], [-0.8])
OWN = mk.qaoa_circuit(PROBLEM, ANGLES).measure_all(inplace=False).copy(name="own")
ROUTED = transpile(
    OWN, basis_gates=["cz", "rz", "sx"], coupling_map=CouplingMap.from_line(4), seed_transpiler=1
)


def as_qpy(circuit, **options):
    stream = io.BytesIO()
    qpy.dump(circuit, stream, **options)
    return stream.getvalue()


def zipped(content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("circuit.qpy", content)
    return stream.getvalue()


BINARY = [as_qpy(ROUTED), as_qpy(ROUTED, version=qpy.QPY_COMPATIBILITY_VERSION), as_qpy(OWN)]
TEXTS = [write(ROUTED).encode() for write in (qasm2.dumps, qasm3.dumps, mk.to_qasm3)]
# Qiskit 2.5 aborts the process at a damaged length in QPY, which no caller can catch.
DAMAGEABLE = TEXTS if qiskit.__version__.startswith("2.5.") else BINARY + TEXTS
PIECES = [
    b"",
    b"\0",
    b"\x7f",
    b"\xff",
    b";",
    b"[",
    b"$",
    b"\n",
    b"-1",
    b"1e999",
    b"9" * 9,
    b"9" * 30,
]


@pytest.fixture
def score(tmp_path):
    def run(content):
        (tmp_path / "circuit").write_bytes(content)
        return mk.score_counts(PROBLEM, {"010": 5, "011": 4}, ANGLES, tmp_path / "circuit")

    return run


@pytest.mark.parametrize(
    "content",
    [
        *(whole[: len(whole) * tenths // 10] for whole in BINARY + TEXTS for tenths in (0, 1, 5)),
        gzip.compress(BINARY[0])[:-20],
        zipped(BINARY[0]),
        as_qpy([]),
        pickle.dumps(ROUTED),
        json.dumps({"010": 5, "qubit": 3}).encode(),
        b"qubit,T1,T2\n0,100,80\n",
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
        str(ROUTED.draw("text")).encode(),
    ],
    ids=lambda _: "file",
)
def test_a_cut_off_file_or_one_of_another_kind_is_refused(content, score):
    with pytest.raises(mk.MaxKCutError, match="circuit"):
        score(content)


def test_a_vast_number_of_bits_is_refused_before_they_are_made(score):
    vast = [re.sub(rb"(?<=[\[$])2", b"9" * digits, x) for x in TEXTS for digits in (9, 30)]
    for content in BINARY:  # The header of the last circuit, which may be a gate's definition.
        at = [*re.finditer(rb"f\0\x08\0\0\0[\1-\4]", content)][-1].start()
        vast += [content[: at + i] + b"\x7f" + content[at + i + 1 :] for i in (4, 8)]
    for content in vast:
        with pytest.raises(mk.MaxKCutError, match=r"circuit states [\d,]+ or more qubits"):
            score(content)


def test_a_wide_device_and_a_number_in_a_comment_are_no_damage(score):
    wide = QuantumCircuit(2000, 3)
    for qubit in range(300):
        wide.append(SwapGate(label="a label"), [qubit + 1, qubit])
    wide.measure(range(3), range(3))
    for content in *BINARY, *TEXTS, as_qpy(wide), TEXTS[0] + b"\n// job [123456789]\n":
        assert score(content).shots == 9


def test_a_damaged_layout_is_refused(score):
    refused = 0
    for at in range(len(BINARY[0]) - 130, len(BINARY[0])):
        try:
            score(BINARY[0][:at] + b"\x7f" + BINARY[0][at + 1 :])
        except mk.MaxKCutError:
            refused += 1
    assert refused > 50


@pytest.mark.filterwarnings("ignore")
@settings(
    max_examples=200,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.sampled_from(DAMAGEABLE), st.data(), st.sampled_from(PIECES), st.integers(0, 2))
def test_a_damaged_file_gives_a_circuit_or_our_error(score, content, data, piece, cut):
    at = data.draw(st.integers(0, len(content)))
    try:
        assert score(content[:at] + piece + content[at + cut :]).shots == 9
    except mk.MaxKCutError as error:
        assert re.search("circuit|label", str(error))


def test_a_width_that_is_not_the_layouts_is_refused(score):
    content = BINARY[1].replace(b"f\0\x08\0\0\0\4", b"f\0\x08\0\0\x20\4")
    with pytest.raises(mk.MaxKCutError, match="cannot read it as QPY"):
        score(content)
