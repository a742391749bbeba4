"""Compile a circuit for a device in several ways, and rank them."""

import secrets

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import (
    Layout,
    PassManager,
    StagedPassManager,
    Target,
    TransformationPass,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import Optimize1qGatesDecomposition, SetLayout
from qiskit.transpiler.preset_passmanagers import generate_embed_passmanager

from qiskit_maxkcut.circuits.routing.fractional import FoldRZZ
from qiskit_maxkcut.circuits.routing.hardware import (
    Chip,
    Device,
    has_fractional_rzz,
    require_qubits,
    target_of,
    working_target,
)
from qiskit_maxkcut.circuits.routing.mixed import in_native_gates, with_one_gate
from qiskit_maxkcut.circuits.routing.networks import MOST_TERMS, WIDEST_SITE, NoNetworkError
from qiskit_maxkcut.circuits.routing.placement import LayeredCircuit, follow_route
from qiskit_maxkcut.circuits.routing.route import Route, searched_route, tabled_route
from qiskit_maxkcut.circuits.routing.search import RoutePlan, find_plan
from qiskit_maxkcut.circuits.routing.sizes import two_qubit_size
from qiskit_maxkcut.model.checks import check_seed
from qiskit_maxkcut.model.errors import MaxKCutError

# A route with this many times the summed error of another, and no less depth, cannot be the better.
_CLEARLY_WORSE = 1.25


class Router:
    """Lays out, routes, translates and optimises circuits for a backend's working parts."""

    def __init__(self, backend: Device, seed: int | None, keep_rzz: bool = True) -> None:
        seed = check_seed(seed)
        self._seed = secrets.randbelow(2**31) if seed is None else seed % 2**31
        self._native = working_target(target_of(backend), keep_rzz=keep_rzz)
        self.target = with_one_gate(self._native)
        self.name = "the target" if isinstance(backend, Target) else backend.name
        self._chip = Chip.from_target(self.target)
        self._translation, self._scheduling = (
            getattr(backend, f"get_{stage}_stage_plugin", lambda: None)()
            for stage in ("translation", "scheduling")
        )

    def routes(self, circuit: QuantumCircuit, every: bool = False) -> list[QuantumCircuit]:
        """Qiskit's route and ours, the best first. Ours leads if it is no longer and no deeper.

        Unless ``every`` is set, Qiskit's is left out where it is clearly worse. For a deep circuit
        the first layer decides that, since Qiskit searches each layer anew.
        """
        self._check_fits(circuit)
        try:
            found = self._compiled(circuit, every)
        except QiskitError as error:
            raise MaxKCutError(
                f"Qiskit cannot compile the circuit for {self.name}: {error.message}"
            ) from error
        if len(found) > 1 and (np.diff([*map(two_qubit_size, found)], axis=0) <= 0).all():
            found.reverse()
        return found

    def pass_manager(
        self, route: QuantumCircuit | None = None, num_label_qubits: int | None = None
    ) -> StagedPassManager:
        """A pass manager that gives a circuit's best route, or this one of its `routes`.

        If ``num_label_qubits`` is given, the layout is recorded for that many first qubits, and
        any others count as the transpiler's ancillas.
        """
        return StagedPassManager(
            ["compilation", "scheduling"],
            compilation=PassManager(CompileForDevice(self, route, num_label_qubits)),
            scheduling=self._preset(self._scheduling).scheduling if self._scheduling else None,
        )

    def finished(self, route: QuantumCircuit) -> QuantumCircuit:
        """A route with RZZ angles in range and each coupler's own gate. It may lose its layout."""
        if has_fractional_rzz(self.target):
            manager = PassManager(FoldRZZ()) + self._preset().translation
            manager.append(Optimize1qGatesDecomposition(target=self.target))
            route = manager.run(route)
        if self.target is not self._native:
            merge = PassManager(Optimize1qGatesDecomposition(target=self._native))
            route = merge.run(in_native_gates(route, self._native))
        return route

    def _check_fits(self, circuit: QuantumCircuit) -> None:
        require_qubits(circuit.num_qubits, self.target, self.name)
        if "if_else" in circuit.count_ops() and "if_else" not in self.target:
            raise MaxKCutError(
                f"The circuit acts on measurements as it runs, which {self.name} cannot do. "
                "Use the 'toffoli' synthesis in place of 'temporary-and'."
            )

    def _compiled(self, circuit: QuantumCircuit, every: bool) -> list[QuantumCircuit]:
        """The circuit along Qiskit's route and then along ours, or along one of them alone."""
        layered, qiskits = LayeredCircuit.from_circuit(circuit), self._preset().run
        try:
            if not layered or not (plan := self._plan(layered)):
                return [qiskits(circuit)]
            if plan.task.tabled:
                free_start = layered.num_layers == 1 and layered.starts_uniform
                route = tabled_route(plan, free_start, self._seed)
            else:
                route = searched_route(plan, layered.positions)
            ours = self._along(route, layered)
        except NoNetworkError:
            return [qiskits(circuit)]
        if not every and plan.is_optimal:
            return [ours]
        if not every and layered.num_layers > 2:
            first = layered.first_layer()
            if self._is_clearly_worse(qiskits(first.circuit), self._along(route, first)):
                return [ours]
        theirs = qiskits(circuit)
        return [ours] if not every and self._is_clearly_worse(theirs, ours) else [theirs, ours]

    def _plan(self, layered: LayeredCircuit) -> RoutePlan | None:
        task = layered.interactions(has_fractional_rzz(self.target))
        if not self._chip or not 0 < len(task.terms) <= MOST_TERMS or task.m > WIDEST_SITE:
            return None
        return find_plan(task, self._chip, self._seed)

    def _along(self, route: Route, layered: LayeredCircuit) -> QuantumCircuit:
        """Compile a circuit along our route. Qiskit may still move it whole to quieter qubits."""
        manager = self._preset()
        start = SetLayout(layered.in_circuit_order(route.before))
        manager.init, manager.routing = None, PassManager(_FollowRoute(layered, route))
        manager.layout = PassManager(start) + generate_embed_passmanager(self.target)
        return manager.run(layered.circuit.copy_empty_like())

    def _is_clearly_worse(self, route: QuantumCircuit, rival: QuantumCircuit) -> bool:
        """Whether a route has far more error than its rival, and no fewer gates or layers."""
        assert self._chip
        sizes = np.array([two_qubit_size(each) for each in (route, rival)])
        errors = self._chip.summed_error(route), self._chip.summed_error(rival)
        return bool((sizes[0] >= sizes[1]).all()) and errors[0] > _CLEARLY_WORSE * errors[1]

    def _preset(self, scheduling: str | None = None) -> StagedPassManager:
        return generate_preset_pass_manager(
            3,
            target=self._native if scheduling else self.target,
            seed_transpiler=self._seed,
            translation_method=self._translation,
            scheduling_method=scheduling,
        )


class CompileForDevice(TransformationPass):
    """Replace a circuit by one of its routes, and record the layout. See `Router.pass_manager`."""

    def __init__(
        self, router: Router, route: QuantumCircuit | None, num_label_qubits: int | None
    ) -> None:
        super().__init__()
        self._router, self._route, self._num_label_qubits = router, route, num_label_qubits

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit = dag_to_circuit(dag)
        route = self._router.routes(circuit)[0] if self._route is None else self._route
        layout, route = route.layout, self._router.finished(route)
        # A PUB gives a value for every parameter, also for one that turned out to have no effect.
        for parameter in set(circuit.parameters) - set(route.parameters):
            route.global_phase += 0 * parameter
        if layout:
            layout.write_into_property_set(self.property_set)
        if self._num_label_qubits:
            self.property_set["num_input_qubits"] = self._num_label_qubits
            if not layout:
                self.property_set["layout"] = Layout.generate_trivial_layout(*route.qregs)
        return circuit_to_dag(route)


class _FollowRoute(TransformationPass):
    """Fill an empty circuit that has just been laid out with the gates of a routed one."""

    def __init__(self, layered: LayeredCircuit, route: Route) -> None:
        super().__init__()
        self._layered, self._route = layered, route

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        routed = dag_to_circuit(dag.copy_empty_like())
        ends = follow_route(self._layered, self._route, routed)
        starts = self._layered.in_circuit_order(self._route.before)
        moved = dict(zip(starts, ends, strict=True))
        self.property_set["final_layout"] = Layout(
            {qubit: moved.get(index, index) for index, qubit in enumerate(routed.qubits)}
        )
        return circuit_to_dag(routed)
