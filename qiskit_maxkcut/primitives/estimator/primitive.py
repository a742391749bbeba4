"""An estimator that knows the structure of Max-k-Cut QAOA."""

import warnings
from collections.abc import Callable, Hashable, Iterable
from contextvars import copy_context
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveJob, PrimitiveResult, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub, EstimatorPubLike

from qiskit_maxkcut.evaluators.methods import METHODS, GraphEstimate, Options, Plan, make_plan
from qiskit_maxkcut.evaluators.plans import FunctionPlan
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_choice, check_instance, check_positive
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import Mixer, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem, check_problem
from qiskit_maxkcut.primitives.estimator.aer import AerCircuit, distributions_on_aer
from qiskit_maxkcut.primitives.estimator.layers import NotRecognisedError, read_layers
from qiskit_maxkcut.primitives.estimator.pair_terms import PairReader, with_pairs
from qiskit_maxkcut.primitives.pubs import bindings, estimator_pubs

Values = dict[Parameter, float]
_WHAT_IS_NATIVE = (
    "The native methods take circuits from qaoa_circuit or qaoa_ansatz, not transpiled and not "
    "of the 'temporary-and' synthesis, with diagonal observables such as cut_operator()."
)


class Gradient(NamedTuple):
    """An expected cut fraction and its derivatives, in the order that `tree_gradient` gives them.

    Attributes:
        cut_fraction: The value. Times ``problem.scale`` it is the cut value; likewise below.
        d_gammas: Its derivative in each γ.
        d_betas: Its derivative in each β, shaped like ``angles.betas``.
    """

    cut_fraction: float
    d_gammas: FloatArray
    d_betas: FloatArray


class MaxKCutEstimator(BaseEstimatorV2):
    """Exact expected cuts of QAOA states, directly or as a Qiskit primitive.

    Args:
        method: ``"tree"`` is the formula for a regular graph with equal weights and a girth of at
            least 2p + 2. ``"light-cone"`` evaluates each edge from its neighbourhood, on graphs
            of any size. ``"statevector"`` and ``"aer"`` simulate the whole of a small graph.
            ``"network"`` evolves a tensor network, for deep circuits on sparse graphs. It is never
            exact, and estimates its error. ``"auto"`` picks the cheapest that is exact.
        approximate: Whether ``"auto"`` may turn to the network where no exact method fits in
            memory, and in ``time_limit`` or else about 30 s. With ``"light-cone"``, a cone that is
            too large is treated as a tree. The result then says that it is not exact.
        max_cone_size: The most complex numbers in one array for a cone with cycles. By default
            only memory limits it, or 2²² where ``approximate`` is set.
        default_precision: The ``precision`` of a `run` that gives none.
        time_limit: About how many seconds the network may take, or the light cones at p ≥ 2. If
            that is too few for all cones, a random sample of those with cycles is evaluated, and
            the error is a standard error. At least 12 are taken, however long that is. Further
            angles for the same problem reuse the sample.
        seed: Fixes the order in which cones are sampled. How many fit depends on the machine.
        max_bond: The network's bond. By default it grows until ``target_error`` is met, or cycles
            cause most of the error, or ``time_limit`` or else about 30 s would be passed.
        target_error: The error in the cut fraction that the network aims for; by default 0.001.

    >>> from qiskit_maxkcut import Angles, MaxKCutProblem, qaoa_ansatz
    >>> problem = MaxKCutProblem([(0, 1, 2.0), (1, 2, 1.0), (0, 2, -1.0)], k=3)
    >>> angles, estimator = Angles([0.5], [-0.9]), MaxKCutEstimator()
    >>> estimate = estimator.estimate(problem, angles)
    >>> round(estimate.cut_value, 6), estimate.exact, estimate.method
    (2.416833, True, 'statevector')
    >>> pub = (qaoa_ansatz(problem, p=1), problem.cut_operator(), angles.parameter_values())
    >>> round(float(estimator.run([pub]).result()[0].data.evs), 6)
    2.416833
    """

    def __init__(
        self,
        method: str = "auto",
        *,
        approximate: bool = False,
        max_cone_size: int | None = None,
        default_precision: float = 0.0,
        time_limit: float | None = None,
        seed: int = 1,
        max_bond: int | None = None,
        target_error: float | None = None,
    ) -> None:
        if default_precision:
            default_precision = check_positive("default_precision", default_precision)
        self.default_precision = default_precision
        self._method = check_choice("method", method, (*METHODS, "aer"))
        ours = "auto" if method == "aer" else method
        self._options = Options(
            ours, approximate, max_cone_size, time_limit, seed, max_bond, target_error
        )
        for name, why in self._options.unused(method).items():
            warnings.warn(f"{name} has no effect {why}.", stacklevel=2)
        # An optimiser asks about one graph again and again, so the last plan is kept.
        self._last: tuple[Hashable, Plan] | None = None

    @property
    def method(self) -> str:
        """The method that was asked for. Each result names the one that was used."""
        return self._method

    def estimate(self, problem: IntegerGraphProblem, angles: Angles) -> GraphEstimate:
        """The expected cut of the QAOA state, in total and for each edge.

        Args:
            problem: A problem of either kind.
            angles: The angles, with any mixer.

        Returns:
            The value, with its error and the method that gave it.

        Raises:
            MaxKCutError: If the method does not hold for this graph.
            TooLargeError: If it does not fit in memory.

        >>> from qiskit_maxkcut import Angles, MaxKCutProblem
        >>> estimate = MaxKCutEstimator().estimate(MaxKCutProblem([(0, 1)]), Angles([0.9], [-1.2]))
        >>> estimate.edge_probabilities.round(4).tolist()
        [0.8044]
        """
        return self._whole_plan(problem, angles).estimate(angles)

    def gradient(self, problem: IntegerGraphProblem, angles: Angles) -> Gradient:
        """The cut fraction of `estimate` and all its derivatives, from one reverse pass.

        It takes the same arguments. The network has no reverse pass: its derivatives are central
        differences, and leave out cycles.

        Returns:
            ``(cut_fraction, d_gammas, d_betas)``. With ``approximate`` or ``time_limit``, these
            are the value and gradients of the approximation.

        >>> from qiskit_maxkcut import Angles, MaxKCutProblem
        >>> gradients = MaxKCutEstimator().gradient(MaxKCutProblem([(0, 1)]), Angles([0.9], [-1.2]))
        >>> print(f"{gradients.cut_fraction:.4f}", gradients.d_gammas.shape)
        0.8044 (1,)
        """
        if self._method == "aer":
            raise MaxKCutError('Aer has no reverse pass. For a gradient use method="auto".')
        value, gradients = self._whole_plan(problem, angles).gradient(angles)
        d_betas = gradients[: -angles.p].reshape(angles.betas.shape)
        return Gradient(float(value), gradients[-angles.p :], d_betas)

    def run(
        self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None
    ) -> PrimitiveJob:
        """Estimate expectation values, broadcasting observables against parameter values.

        This package's circuits are evaluated natively, at any width. Others go to Aer if the
        method is ``"auto"`` or ``"aer"`` and they fit. Final measurements are ignored.

        Args:
            pubs: Tuples of a circuit, observables and, if it has parameters, their values.
            precision: The standard error to aim for where a circuit measures midway. All other
                values are computed without shots, and no noise is added to them.

        Returns:
            A job. Each PUB's result has ``data.evs`` and ``data.stds``, and its metadata gives
            ``method``, ``exact`` and ``approximate_share``.

        >>> from qiskit_maxkcut import Angles, MaxKCutProblem, qaoa_circuit
        >>> problem = MaxKCutProblem([(0, 1)], k=3)
        >>> circuit = qaoa_circuit(problem, Angles([0.9], [-1.2]))
        >>> result = MaxKCutEstimator().run([(circuit, problem.cut_operator())]).result()[0]
        >>> round(float(result.data.evs), 4), result.metadata["exact"]
        (0.8044, True)
        """
        coerced = estimator_pubs(pubs, self.default_precision if precision is None else precision)
        job = PrimitiveJob(copy_context().run, self._run, coerced)
        job._submit()
        return job

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_last": None}

    def _whole_plan(self, problem: IntegerGraphProblem, angles: Angles) -> Plan:
        check_problem(problem)
        check_instance("angles", angles, Angles).check_labels(problem.k)
        if self._method == "aer":
            return FunctionPlan(problem, "aer", partial(distributions_on_aer, problem))
        return self._plan(problem, angles.p, get_mixer(angles.mixer), np.arange(problem.num_edges))

    def _plan(self, problem: IntegerGraphProblem, p: int, mixer: Mixer, wanted: IntArray) -> Plan:
        scores = None if isinstance(problem, MaxKCutProblem) else problem.scores
        terms = problem.weights, scores, problem.bonuses, problem.initial_state
        arrays = problem.edges, wanted, *terms
        contents = (None if array is None else array.tobytes() for array in arrays)
        key = (problem.k, problem.num_vertices, p, mixer, *contents)
        last = self._last
        if last is None or last[0] != key:
            self._last = last = key, make_plan(problem, p, self._options, wanted, mixer)
        return last[1]

    def _run(self, pubs: list[EstimatorPub]) -> PrimitiveResult:
        return PrimitiveResult([self._run_pub(pub) for pub in pubs], metadata={"version": 2})

    def _run_pub(self, pub: EstimatorPub) -> PubResult:
        if self._method == "aer":
            return _run_on_aer(
                pub, 'Use method="auto", which simulates no qubits for our circuits.'
            )
        try:
            return self._run_natively(pub)
        except NotRecognisedError as reason:
            why = f"The PUB is not recognised as Max-k-Cut QAOA: {reason}. {_WHAT_IS_NATIVE}"
        if self._method != "auto":
            raise MaxKCutError(f'{why} With method="auto", Aer runs others where they fit.')
        return _run_on_aer(pub, why)

    def _run_natively(self, pub: EstimatorPub) -> PubResult:
        layers = read_layers(pub.circuit)
        reader = PairReader(layers, pub.circuit.num_qubits)
        terms = [reader.read(each) for each in pub.observables.sparse_observables_array().flat]
        problem, edges = with_pairs(layers.problem, [each.pairs for each in terms])
        wanted = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *edges]))
        plan = self._plan(problem, len(layers.gammas), layers.mixer, wanted)

        def evaluate(values: Values, chosen: IntArray) -> tuple[FloatArray, FloatArray]:
            angles = layers.angles(values)
            means, errors = plan.expectations(angles, [(edges[i], terms[i].values) for i in chosen])
            return means + [reader.off_edges(terms[i], angles) for i in chosen], errors

        share = float(plan.approximated.sum() / max(1, len(wanted)))
        return _pub_result(
            pub, evaluate, method=plan.method, exact=not share, approximate_share=share
        )


def _run_on_aer(pub: EstimatorPub, remedy: str) -> PubResult:
    given = pub.observables.sparse_observables_array().ravel()
    observed = {qubit for each in given for qubit in np.unique(each.indices[:]).tolist()}
    circuit = AerCircuit(pub.circuit, observed, remedy)

    def evaluate(values: Values, chosen: IntArray) -> tuple[FloatArray, FloatArray]:
        return circuit.expectations(values, list(given[chosen]), pub.precision or 0.0)

    return _pub_result(pub, evaluate, method="aer", exact=circuit.is_unitary, approximate_share=0.0)


def _pub_result(pub: EstimatorPub, evaluate: Callable[..., Any], **metadata: Any) -> PubResult:
    """``evaluate`` each set of parameter values once, for all observables that it meets."""
    rows, observables = (
        np.broadcast_to(np.arange(part.size).reshape(part.shape), pub.shape).ravel()
        for part in (pub.parameter_values, pub.observables)
    )
    evs, stds = np.zeros((2, pub.size))
    if pub.size:
        by_row = np.argsort(rows, kind="stable").reshape(pub.parameter_values.size, -1)
        for values, entries in zip(bindings(pub), by_row, strict=True):
            evs[entries], stds[entries] = evaluate(values, observables[entries])
    data = DataBin(evs=evs.reshape(pub.shape), stds=stds.reshape(pub.shape), shape=pub.shape)
    given = {"target_precision": pub.precision or 0.0, "circuit_metadata": pub.circuit.metadata}
    return PubResult(data, given | metadata)
