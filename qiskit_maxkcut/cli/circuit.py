"""``maxkcut circuit``: build a QAOA circuit, count its gates, and save it."""

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.cli.report import (
    Report,
    angle_figures,
)
from qiskit_maxkcut.model.checks import check_choice
from qiskit_maxkcut.model.encodings import ENCODINGS
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import write_atomically

if TYPE_CHECKING:
    from qiskit.circuit import QuantumCircuit


@common.reads_graph
def circuit(
    graph: common.GraphArgument = "petersen",
    k: common.KOption = 3,
    p: common.DepthOption = None,
    mixer: common.MixerOption = None,
    angles_file: common.AnglesOption = None,
    backend: Annotated[
        str | None, typer.Option(help="Route for a fake device (fake_kingston) or a real one.")
    ] = None,
    synthesis: Annotated[
        str | None,
        typer.Option(help="The one to save or draw: cx, rzz, toffoli or temporary-and."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="Save it as .qasm (OpenQASM 3) or .qpy."),
    ] = None,
    draw: Annotated[bool, typer.Option("--draw", help="Print the circuit as text.")] = False,
    seed: common.SeedOption = 1,
    as_json: common.JsonOption = False,
    label_encoding: common.LabelEncodingOption = None,
    warm_start: common.WarmStartOption = None,
    confidence: common.ConfidenceOption = None,
    **reading: Any,
) -> None:
    """Build the QAOA circuit, and list the qubits, gates and depth of each encoding and synthesis.

    --label-encoding and --synthesis choose the circuit to save or draw. With --backend it is
    measured and ready to run there. Without, it is not measured.
    """
    from qiskit_maxkcut.circuits.ansatz import qaoa_circuit
    from qiskit_maxkcut.circuits.routing.costs import CircuitCost, circuit_costs, cost_table
    from qiskit_maxkcut.circuits.routing.device import default_synthesis, device_circuit
    from qiskit_maxkcut.circuits.synthesis import PLAIN, SYNTHESES
    from qiskit_maxkcut.noise.devices import get_backend

    if synthesis is not None:
        check_choice("--synthesis", synthesis, SYNTHESES)
        if not output and not draw:
            print("note: without -o or --draw, --synthesis chooses nothing.", file=sys.stderr)
    common.check_output("--output", output, (".qasm", ".qpy"), graph, angles_file)
    problem = common.load_problem(graph, k, **reading)
    problem = common.prepare_problem(problem, label_encoding, warm_start, confidence, seed)
    angles, source = common.load_angles(problem, angles_file, p, mixer)
    device = None if backend is None else get_backend(backend)
    synthesis = synthesis or (default_synthesis(device.target) if device else PLAIN.name)
    drawing, routed = None, {}
    if output or draw:
        if device:
            built = device_circuit(problem, angles, device, seed, synthesis=synthesis)
            routed[synthesis] = built
        else:
            built = qaoa_circuit(problem, angles, synthesis)
        if output:
            _save(built, output)
        if draw:
            drawing = str(built.draw("text", idle_wires=False))
    chosen = problem.label_encoding
    costs = {chosen: circuit_costs(problem, angles, device, seed=seed, routed=routed)}
    for other in (name for name in ENCODINGS if name != chosen):
        try:
            costs[other] = circuit_costs(problem.encoded(other), angles, device, seed=seed)
        except MaxKCutError as error:
            costs[other] = [CircuitCost(name, unavailable=str(error)) for name in SYNTHESES]
    if drawing and not as_json:
        print(drawing + "\n")
    report = Report(as_json, graph, problem)
    report.say_angles(angles, source)
    where = f"On {device.name}" if device else "With all qubits coupled"
    for name, each in costs.items():
        report.write(f"\n{where}, in the {name} encoding:\n{cost_table(each)}")
    if output:
        report.write(f"\nSaved the {synthesis} circuit to {output}, in the {chosen} encoding.")
    listed = {name: [cost.to_dict() for cost in each] for name, each in costs.items()}
    report.figures |= {"p": angles.p, "angles": angle_figures(angles, source)}
    report.figures |= {"backend": device and device.name, "synthesis": synthesis}
    report.figures |= {"label_encoding": chosen, "costs": listed[chosen]}
    report.finish(costs_by_encoding=listed, output=output and str(output), drawing=drawing)


def _save(built: "QuantumCircuit", path: Path) -> None:
    from qiskit import qpy

    from qiskit_maxkcut.circuits.qasm import to_qasm3

    if path.suffix.lower() == ".qasm":
        write_atomically(path, to_qasm3(built))
    else:
        content = io.BytesIO()
        qpy.dump(built, content)
        write_atomically(path, content.getvalue())
