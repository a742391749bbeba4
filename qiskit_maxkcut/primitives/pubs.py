"""Read PUBs as Qiskit does, but keep wide observables sparse and small weights intact."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.primitives.containers.observables_array import ObservablesArray
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qiskit_maxkcut.model.checks import check_finite_array, check_positive
from qiskit_maxkcut.model.errors import MaxKCutError

Pub = TypeVar("Pub", EstimatorPub, SamplerPub)


def estimator_pubs(pubs: Any, precision: float | None) -> list[EstimatorPub]:
    """Check and coerce what was passed to the estimator's ``run``."""
    form = "run takes a list of PUBs, each (circuit, observables[, parameter values[, precision]])"

    def coerce(pub: Any) -> EstimatorPub:
        if not isinstance(pub, EstimatorPub):
            if not isinstance(pub, tuple | list) or len(pub) not in (2, 3, 4):
                raise ValueError(f"{form}, got a {type(pub).__name__} that is no such tuple.")
            pub = (pub[0], _Observables.coerce(pub[1]), *pub[2:])
        coerced = _Pub.coerce(pub, precision)
        _Pub.validate(coerced)
        return coerced

    return _read_each(pubs, coerce, form)


def sampler_pubs(pubs: Any, shots: int) -> list[SamplerPub]:
    """Likewise for the sampler."""
    form = "run takes a list of PUBs, each a circuit or (circuit, parameter values[, shots])"

    def coerce(pub: Any) -> SamplerPub:
        if not (coerced := SamplerPub.coerce(pub, shots)).circuit.cregs:
            raise ValueError("The circuit has no classical register. Call its measure_all() first.")
        return coerced

    return _read_each(pubs, coerce, form)


def bindings(pub: EstimatorPub | SamplerPub) -> Iterable[dict[Parameter, float]]:
    """Each set of a PUB's parameter values."""
    parameters, values = list(pub.circuit.parameters), pub.parameter_values
    table = values.as_array(parameters).reshape(values.size, len(parameters))
    return (dict(zip(parameters, row, strict=True)) for row in table.tolist())


def _read_each(pubs: Any, coerce: Callable[[Any], Pub], form: str) -> list[Pub]:
    """Name any PUB that is refused. ``form`` says what ``pubs`` should be."""
    if isinstance(pubs, QuantumCircuit) or not isinstance(pubs, Iterable):
        raise MaxKCutError(f"{form}, got a {type(pubs).__name__}.")
    found: list[Pub] = []
    for number, pub in enumerate(pubs):
        first = pub[0] if isinstance(pub, tuple | list) and pub else pub
        try:
            if not isinstance(getattr(first, "circuit", first), QuantumCircuit):
                raise ValueError(f"{form}, got a {type(first).__name__} for the circuit.")
            found.append(pub := coerce(pub))
            values = pub.parameter_values.as_array(pub.circuit.parameters)
            check_finite_array("Parameter values", values)
        except (TypeError, ValueError) as error:
            raise MaxKCutError(f"PUB {number}: {error}") from None
    return found


class _Observables(ObservablesArray):
    """Qiskit drops terms below 1e-8 and refuses zero, which is the cut operator of no edges."""

    @classmethod
    def coerce_observable(cls, observable: Any) -> SparseObservable:
        if isinstance(observable, SparsePauliOp):
            observable = SparseObservable.from_sparse_pauli_op(observable)
        if not isinstance(observable, SparseObservable):
            return super().coerce_observable(observable)
        check_finite_array("An observable", observable.coeffs[:], allow_complex=True)
        observable = observable.simplify(tol=0)
        coefficients = observable.coeffs[:]
        if np.abs(coefficients.imag).sum() > 1e-12 * np.abs(coefficients.real).sum():
            raise ValueError("An observable must be Hermitian, got imaginary coefficients.")
        return observable


class _Pub(EstimatorPub):
    """Qiskit's own check writes every term out as a string as long as the circuit is wide."""

    def validate(self) -> None:
        circuit, values = self.circuit, self.parameter_values
        if self.observables.size and self.observables.num_qubits != circuit.num_qubits:
            raise ValueError(
                f"The circuit has {circuit.num_qubits} qubits and the observable "
                f"{self.observables.num_qubits}. If the circuit has ancillas or a layout, pass "
                "observable.apply_layout(circuit.layout, circuit.num_qubits)."
            )
        if values.num_parameters != circuit.num_parameters:
            raise ValueError(
                f"The circuit has {circuit.num_parameters} parameters, "
                f"got values for {values.num_parameters}."
            )
        if self.precision is not None and self.precision != 0:
            check_positive("precision", self.precision)
