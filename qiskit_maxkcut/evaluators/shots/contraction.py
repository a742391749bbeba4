"""Draw shots gate by gate (Bravyi, Gosset and Liu, arXiv:2112.08499), in one contraction each.

A shot keeps one string of labels, distributed as a measurement of the state so far would be. A
phase leaves that true. After a mixer, only its vertex's label needs drawing again, from k
amplitudes. The state is kept as a product of tensors, so those amplitudes are looked up. A vertex
leaves the tensors with its last mixer, since its label is final from then on.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.evaluators.shots.order import MixerStep
from qiskit_maxkcut.model.arrays import ComplexArray, IntArray


class _Tensor(NamedTuple):
    """An axis over the shots, then one for the label that each of ``steps`` will sum over."""

    steps: tuple[MixerStep, ...]
    array: ComplexArray

    def arranged(self, *groups: list[MixerStep]) -> ComplexArray:
        """With one axis for each group of steps."""
        axes = [1 + self.steps.index(step) for group in groups for step in group]
        sizes = [self.array.shape[1] ** len(group) for group in groups]
        return self.array.transpose(0, *axes).reshape(-1, *sizes)


def draw_by_contraction(
    steps: list[MixerStep],
    active: NDArray[np.bool_],
    models: Models,
    shots: int,
    rng: np.random.Generator,
) -> IntArray:
    """Labels of shape (shots, vertices), from one model or from one for each shot."""
    edges, states, every = models.edges, models.states, np.arange(shots)
    (count, n, k), p = states.shape, len(active)
    phases = np.broadcast_to(models.phases, (count, p, len(edges), k, k))
    unitaries = np.broadcast_to(models.unitaries, (count, p, n, k, k))
    labels = _draw(np.broadcast_to(states, (shots, n, k)), rng).T.copy()

    # Each tensor waits for the first step that needs it.
    place = {step: index for index, step in enumerate(steps)}
    waiting: dict[MixerStep, list[_Tensor]] = {step: [] for step in steps}

    def keep(tensor: _Tensor) -> None:
        waiting[min(tensor.steps, key=place.__getitem__)].append(tensor)

    for vertex in range(n):
        keep(_Tensor(((0, vertex),), states[:, vertex]))
    for layer, edge in np.argwhere(active).tolist():
        keep(_Tensor(tuple((layer, end) for end in edges[edge].tolist()), phases[:, layer, edge]))

    for step in steps:
        (layer, vertex), tensors = step, waiting.pop(step)
        mixer = unitaries[:, layer, vertex]
        while layer + 1 < p and (layer + 1, vertex) not in place:
            layer += 1
            mixer = unitaries[:, layer, vertex] @ mixer
        before = reduce(np.multiply, (_along(tensor, step, labels) for tensor in tensors))
        after = np.einsum("sab,sb->sa", mixer, before)
        labels[vertex] = drawn = _draw(after, rng)
        if layer + 1 < p:
            mixing = _Tensor(((layer + 1, vertex), step), mixer)
        elif any(len(tensor.steps) > 1 for tensor in tensors):
            # Dividing keeps the amplitudes of long strings from underflowing.
            row = mixer[every % len(mixer), drawn] / after[every, drawn, None]
            mixing = _Tensor((step,), row)
        else:
            continue
        *smaller, largest = sorted([mixing, *tensors], key=lambda tensor: len(tensor.steps))
        keep(_summed(reduce(_product, smaller), largest, step))
    return labels.T


def _draw(amplitudes: ComplexArray, rng: np.random.Generator) -> IntArray:
    totals = np.cumsum(amplitudes.real**2 + amplitudes.imag**2, axis=-1)
    marks = rng.random((*totals.shape[:-1], 1)) * totals[..., -1:]
    return (totals[..., :-1] <= marks).sum(axis=-1)


def _along(tensor: _Tensor, step: MixerStep, labels: IntArray) -> ComplexArray:
    """Shape (shots, k): the entries at each shot's string, for each label of one vertex."""
    moved = np.moveaxis(tensor.array, 1 + tensor.steps.index(step), -1)
    others = [labels[other[1]] for other in tensor.steps if other != step]
    return moved[np.arange(labels.shape[1]) % len(moved), *others]


def _product(small: _Tensor, large: _Tensor) -> _Tensor:
    steps = (*(step for step in small.steps if step not in large.steps), *large.steps)
    left, right = (
        tensor.arranged(*([step] if step in tensor.steps else [] for step in steps))
        for tensor in (small, large)
    )
    return _Tensor(steps, left * right)


def _summed(small: _Tensor, large: _Tensor, step: MixerStep) -> _Tensor:
    """The product of two tensors, summed over one label, as a stack of matrix products."""
    shared = [other for other in large.steps if other in small.steps and other != step]
    rows = [other for other in small.steps if other not in large.steps]
    columns = [other for other in large.steps if other not in small.steps]
    product = small.arranged(shared, rows, [step]) @ large.arranged(shared, [step], columns)
    steps = (*shared, *rows, *columns)
    return _Tensor(steps, product.reshape(-1, *large.array.shape[1:2] * len(steps)))
