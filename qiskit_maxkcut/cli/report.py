"""What the commands print: lines of text, or with --json one object."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.problem import MaxKCutProblem

if TYPE_CHECKING:
    from qiskit_maxkcut.experiments.ideal import CircuitCheck
    from qiskit_maxkcut.noise.fitting.fit import NoiseFit


class Report:
    """Text is printed as it becomes known, and the JSON of ``figures`` only at the end."""

    def __init__(
        self, as_json: bool, graph: str, problem: MaxKCutProblem, qubits: bool = True
    ) -> None:
        self._as_json, self.figures = as_json, problem_figures(graph, problem)
        size = f"{problem.num_vertices} vertices, {problem.num_edges} edges, k={problem.k}"
        self.say("graph", f"{printable(graph)}: {size}" + f", {problem.num_qubits} qubits" * qubits)
        if start := problem.start:
            value = f"cut value {start.cut_value:.10g}"
            self.say("start", f"{start.cut_fraction:.6f} ({value}, before QAOA)")

    def write(self, text: str) -> None:
        """Print some text, unless JSON was asked for."""
        if not self._as_json:
            print(text, flush=True)

    def say(self, heading: str, text: str) -> None:
        """Likewise for a line with a heading."""
        self.write(f"{heading:<11}{text}")

    def say_angles(self, angles: Angles, source: str) -> None:
        """The angles' depth and mixer, and where they came from."""
        self.say("angles", f"p={angles.p}, {angles.mixer} mixer, {source}")

    def say_noise(self, found: "NoiseFit", by_source: bool = False) -> None:
        """By what factor the noise differed from the calibration, and where."""
        self.say("noise", f"{found.factor:.2f} ± {found.factor_error:.2f} times the calibration's")
        for source, (factor, error) in found.sources.items() if by_source else ():
            self.say("", f"{source}: {factor:.2f} ± {error:.2f}")
        self.say("stand out", ", ".join(map(str, found.standouts)) or "no qubit or coupler")
        for note in found.notes:
            self.say("note", note)

    def add_circuit_check(self, found: "CircuitCheck | None") -> None:
        """Whether a given circuit does what the graph and the angles say."""
        if found:
            self.figures["circuit"] = asdict(found)
            self.say("circuit", "WRONG. " * (found.agrees is False) + found.message)

    def finish(self, **figures: Any) -> None:
        """Print the JSON with these last figures, if that was asked for."""
        if self._as_json:
            print_json(self.figures | figures)


def print_json(figures: Mapping[str, Any]) -> None:
    """Print the one JSON object that --json promises on standard output."""
    print(json.dumps(figures, indent=2, allow_nan=False))


def printable(text: str) -> str:
    """Users' text, with what a terminal would act on written out as escapes."""
    return text if text.isprintable() else ascii(text)


def pick(record: object, *names: str) -> Any:
    """Some attributes of a record as a dict, or None for no record."""
    return record and {name: getattr(record, name) for name in names}


def problem_figures(graph: str, problem: MaxKCutProblem) -> dict[str, Any]:
    """What --json says of the problem."""
    sizes = {"vertices": problem.num_vertices, "edges": problem.num_edges}
    start = {"start": pick(problem.start, "cut_value", "cut_fraction")} if problem.start else {}
    return {"graph": graph, "k": problem.k, **sizes, **start}


def angle_figures(angles: Angles, source: str) -> dict[str, Any]:
    """What --json says of the angles."""
    return angles.to_dict() | {"source": source}
