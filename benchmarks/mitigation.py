"""How much of the bias of noise mitigation removes, and how sharp a cross-check's verdict is."""

import networkx as nx
from harness import Report, option_parser
from qiskit.transpiler import PassManager
from qiskit_mitigation.zne.gate_folding import GateFoldingPass

import qiskit_maxkcut as mk
from qiskit_maxkcut.experiments.mitigation import extrapolate, mitigation_circuits

DEVICES = ["fake_kingston", "fake_torino", "fake_brisbane", "fake_guadalupe"]


def removed(value: float, raw: float, ideal: float) -> str:
    return f"{1 - abs(value - ideal) / (ideal - raw):.0%}"


def fold_two_qubit_gates(problem, circuit, device, shots: int) -> mk.Mitigated:
    """The same extrapolation, with qiskit-mitigation's folding in place of ours."""
    folded = PassManager([GateFoldingPass(3)]).run(circuit)
    circuits = [circuit, folded, *mitigation_circuits(circuit)[1:]]
    results = mk.MaxKCutSampler(device).run(circuits, shots=shots).result()
    return extrapolate(problem, [part.data.meas.to_bool_array("little") for part in results], 3)


def on_petersen(report: Report, devices: list, shots: int) -> None:
    problem, angles = mk.MaxKCutProblem(nx.petersen_graph(), 3), mk.known_angles(3, 3, 1)
    ideal, rows, verdicts = mk.MaxKCutEstimator().estimate(problem, angles).cut_fraction, [], []
    for device in devices:
        circuit = mk.device_circuit(problem, angles, device)
        found = mk.sample(problem, angles, device, shots, circuit=circuit, mitigate=True)
        raw, ours = found.cut_fraction, found.mitigated
        theirs = fold_two_qubit_gates(problem, circuit, device, shots)
        values = ours.readout_corrected, theirs.cut_fraction, ours.cut_fraction
        mitigated = f"{ours.cut_fraction:.4f} ± {ours.error:.4f}"
        shares = [removed(value, raw, ideal) for value in values]
        rows.append([device.name, f"{raw:.4f}", mitigated, *shares])
        verdicts.append([device.name])
        for scale in 1, 1.5, 2:
            sampler = mk.MaxKCutSampler(mk.read_noise(device, scale=scale))
            check = mk.cross_check(problem, angles, sampler, circuit=circuit)
            word = "agrees" if check.agrees_with_prediction else "disagrees"
            verdicts[-1].append(f"{check.prediction_gap / check.prediction_tolerance:+.1f}, {word}")
    report.text(
        f"The Petersen graph at k=3, p=1, whose ideal cut fraction is {ideal:.4f}, with {shots:,} "
        "shots a circuit from `MaxKCutSampler`, idle noise included. The last three columns are "
        "the share of the bias that is removed: by readout correction alone, with "
        "qiskit-mitigation's folding of two-qubit gates, and with our folding of every pulse."
    )
    report.table(["device", "raw", "mitigated", "readout", "two-qubit gates", "every pulse"], rows)
    report.text(
        "The same circuit with 4096 shots, on a device whose every error is a multiple of the "
        "calibrated one: the gap between sampled and predicted, over the gap that is allowed."
    )
    report.table(["device", "as calibrated", "1.5 times", "twice"], verdicts)


def on_aer(report: Report, devices: list, shots: int) -> None:
    problem, rows = mk.MaxKCutProblem(nx.cycle_graph(3), 3), []
    angles, _ = mk.default_angles(problem, 2)
    for device in devices:
        check = mk.cross_check(problem, angles, device, shots, mitigate=True, simulator="aer")
        ideal, raw = check.analytic.cut_fraction, check.sampled.cut_fraction
        ours, cost = check.sampled.mitigated, ideal - check.predicted.cut_fraction
        gap = f"{check.prediction_gap / cost:+.1%}"
        miss = f"{ours.cut_fraction - ideal:+.4f} ± {ours.error:.4f}"
        rows.append([device.name, f"{cost:.4f}", gap, miss, removed(ours.cut_fraction, raw, ideal)])
    report.text(
        f"A triangle at k=3, p=2, with {shots:,} shots a circuit from Aer, whose relaxation is not "
        "Pauli noise. The verdict allows the prediction to miss by 10% of the predicted loss."
    )
    header = ["predicted loss", "sampled less predicted, of that", "mitigated less ideal"]
    report.table(["device", *header, "bias removed"], rows)


def main() -> None:
    quick = option_parser(__doc__).parse_args().quick
    report = Report("mitigation", quick)
    devices = [mk.get_backend(name) for name in DEVICES[: 1 if quick else None]]
    on_petersen(report, devices[:3], 4096 if quick else 30_000)
    on_aer(report, devices, 4096 if quick else 100_000)


if __name__ == "__main__":
    main()
