"""Keep RZZ angles within the range that fractional gates are calibrated for."""

import math

from qiskit.circuit import ParameterExpression, QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_maxkcut.circuits.phases import Angle


class FoldRZZ(TransformationPass):
    """Rewrite every RZZ so that its angle lies in [0, π/2], whatever values are bound later.

    Qiskit's own ``WrapAngles`` leaves unbound angles alone.
    """

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.named_nodes("rzz"):
            angle = node.op.params[0]
            if isinstance(angle, ParameterExpression) or not 0 <= angle <= math.pi / 2:
                dag.substitute_node_with_dag(node, circuit_to_dag(folded_rzz(angle)))
        return dag


def folded_rzz(angle: Angle) -> QuantumCircuit:
    """RZZ(angle) as one-qubit gates and an RZZ within [0, π/2].

    Whole multiples of π are Z gates, and an X on either side of one qubit flips the sign.
    """
    if isinstance(angle, ParameterExpression):
        rest = angle.tan().arctan()
        sign = rest.sign()
    else:
        rest = math.remainder(angle, math.pi)
        sign = math.copysign(1, rest)
    flip, whole = (1 - sign) * (math.pi / 2), angle - rest
    circuit = QuantumCircuit(2, global_phase=whole / 2)
    circuit.rz(whole, [0, 1])
    circuit.rx(flip, 0)
    circuit.rzz(abs(rest), 0, 1)
    circuit.rx(-flip, 0)
    return circuit
