"""Tree angles for any case, whose value never falls as layers are added.

The depths form a ladder, with a `Rung` for each. A depth's angles are taken only if they are shown
to beat those of fewer layers. Otherwise the shallower angles stay, and further layers do nothing.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from qiskit_maxkcut.angles.schedules import from_grover, grover_ratio, stretch, with_idle_layers
from qiskit_maxkcut.angles.shipped import DEGREES, describe, interpolate, rows_at, shipped_depths
from qiskit_maxkcut.evaluators.tree.formula import (
    has_label_symmetry,
    largest_entries,
    tree_cut_fraction,
)
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.results import OptimizedAngles

_PROPOSING_DEPTHS = (*range(1, 21), 25, 30, 35, 40)
# A schedule that has not gained in this many layers is not stretched further.
_PATIENCE = 5
# Up to this depth, or these entries of the exact formula, the optimum is found on the spot.
_QUICK_DEPTH, _FEW_ENTRIES = 3, 5000
# Up to this many entries the exact formula gives a value, and past it the compressed state.
_QUICK_ENTRIES = 10**7
_JUDGING_BOND = 45
# Similar schedules at one bond have similar errors, so most of what they share cancels.
_SHARED_ERROR_LEFT = 0.3


class Rung(NamedTuple):
    """Angles without idle layers, a few words on their source, and their shipped row if any."""

    angles: Angles
    source: str
    row: OptimizedAngles | None = None

    def filled(self, p: int) -> tuple[Angles, str]:
        """The angles as p layers, and their source."""
        if (idle := p - self.angles.p) == 0:
            return self.angles, self.source
        return with_idle_layers(self.angles, p), (
            f"{self.source}, at p={self.angles.p} and then {idle} idle layer{'s' * (idle > 1)}, "
            "since no deeper angles are known to do better"
        )


def best_rung(k: int, degree: int, p: int, mixer: MixerLike) -> Rung:
    """The best angles of at most p layers that are known or quickly found."""
    ratio = grover_ratio(mixer, k)
    # A mixer with further angles has a table of its own. Any other that can act as Grover's is it.
    own_depth = max(shipped_depths(k, mixer), default=0) * get_mixer(mixer).angle_per_label
    if ratio is None or p <= own_depth:
        return _rung_in_order(k, degree, p, mixer)
    grover = _rung_in_order(k, degree, p, "grover")
    if own_depth:
        own = _rung_in_order(k, degree, own_depth, mixer)
        deeper = range(own_depth + 1, min(p, own_depth + _PATIENCE) + 1)
        if not any(_beats(k, degree, _rung_in_order(k, degree, q, "grover"), own) for q in deeper):
            return own
    angles = from_grover(grover.angles, mixer, ratio)
    if angles == grover.angles:
        return grover
    return Rung(angles, f"Grover angles {grover.source}", grover.row)


def evaluate(k: int, degree: int, angles: Angles, bond: int) -> OptimizedAngles:
    """The tree value of some angles: exact where that is quick, and otherwise at this bond."""
    if _entries(k, angles.p, angles.mixer) <= _QUICK_ENTRIES or angles.p == 1:
        return OptimizedAngles(k, degree, angles, tree_cut_fraction(k, degree, angles))
    from qiskit_maxkcut.angles.deep_search import compressed_row

    return compressed_row(k, degree, angles, bond)


def _rung_in_order(k: int, degree: int, p: int, mixer: MixerLike) -> Rung:
    """`_rung`, with the rungs that it rests on settled first, so that progress can be shown."""
    p = max(depth for depth in _PROPOSING_DEPTHS if depth <= p)
    if degree not in rows_at(k, p, mixer):
        depths = shipped_depths(k, mixer)
        steps = [q for q in range(1, p) if q in depths or q > max(depths, default=0)] + [p]
        with progress_bar("Choosing angles", sum(steps)) as bar:
            for depth in steps:
                _rung(k, degree, depth, mixer)
                bar.update(depth)
    return _rung(k, degree, p, mixer)


@functools.lru_cache(maxsize=4096)
def _rung(k: int, degree: int, p: int, mixer: MixerLike) -> Rung:
    if row := rows_at(k, p, mixer).get(degree):
        return Rung(row.angles, f"from the table, for degree {degree}", row)
    if p == 1:
        return next(_proposals(k, degree, p, mixer, None))
    # The table's depths rest on one another. A depth that it skips must fit in between.
    depths = shipped_depths(k, mixer)
    below = max(q for q in depths if q < p) if p in depths else p - 1
    held = best = _rung(k, degree, below, mixer)
    if p not in _PROPOSING_DEPTHS or p - held.angles.p > _PATIENCE:
        return held
    above = None if p in depths else min((q for q in depths if q > p), default=None)
    for proposal in _proposals(k, degree, p, mixer, held.angles):
        if not _beats(k, degree, proposal, held) or (
            above and not _beats(k, degree, _rung(k, degree, above, mixer), proposal)
        ):
            continue
        if best is held or _beats(k, degree, proposal, best):
            best = proposal
    return best


def _proposals(
    k: int, degree: int, p: int, mixer: MixerLike, held: Angles | None
) -> Iterator[Rung]:
    rows = rows_at(k, p, mixer)
    if (not rows or degree < DEGREES[0]) and _is_quick_to_optimise(k, p, mixer):
        from qiskit_maxkcut.angles.exact_search import optimize_exact

        previous = with_idle_layers(held, p - 1) if held else None
        found = optimize_exact(k, degree, mixer, previous, lambda value: None)
        yield Rung(found.angles, f"optimised for degree {degree}")
        return
    if rows and (p in shipped_depths(k, mixer) or degree > DEGREES[-1]):
        angles, sources = interpolate(rows, degree)
        yield Rung(angles, f"from the table, for degree {degree}, {describe(sources)}")
        if len(sources) == 2:
            return
    if held:
        source = _rung(k, degree, held.p, mixer).source
        if ", stretched" not in source:
            source += f", stretched from p={held.p}"
        yield Rung(stretch(held, p), source)


def _is_quick_to_optimise(k: int, p: int, mixer: MixerLike) -> bool:
    from qiskit_maxkcut.angles.optimize import exact_range

    if p == 1 or _entries(k, p, mixer) <= _FEW_ENTRIES:
        return True
    return p <= min(_QUICK_DEPTH, exact_range(k, mixer))


def _beats(k: int, degree: int, rung: Rung, other: Rung) -> bool:
    (value, error), (to_beat, other_error) = (
        (r.row.cut_fraction, 0.0) if r.row and r.row.exact else _judged(k, degree, r.angles)
        for r in (rung, other)
    )
    doubt = abs(error - other_error) + _SHARED_ERROR_LEFT * min(error, other_error)
    return value - to_beat > doubt


@functools.lru_cache(maxsize=4096)
def _judged(k: int, degree: int, angles: Angles) -> tuple[float, float]:
    """The tree value and its error."""
    if 2 * k > _JUDGING_BOND and _entries(k, angles.p, angles.mixer) > _QUICK_ENTRIES:
        return 0.0, 1.0  # The bond could hardly hold one vertex's labels.
    try:
        found = evaluate(k, degree, angles, _JUDGING_BOND)
    except MaxKCutError:  # What cannot be evaluated cannot be shown to gain.
        return 0.0, 1.0
    return found.cut_fraction, found.error


def _entries(k: int, p: int, mixer: MixerLike) -> float:
    return largest_entries(k, p, has_label_symmetry(k, mixer))
