"""The innermost steps of the tree formula, in SIMD registers.

LLVM vectorises a complex product by pulling real and imaginary parts apart, which costs as much as
it saves. Left side by side, they need one swap and two fused products.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import extending, types

_FUSED = ("contract",)
_ARRAY, _INDEX = types.complex128[::1], types.uint64


class _Lines:
    """Emits code for a few neighbouring lines of a complex array, held in one vector.

    A line is the k entries that lie ``step`` apart. Offsets are not checked.
    """

    def __init__(self, lines: int, context: Any, builder: Any) -> None:
        self._lines, self._context, self._builder = lines, context, builder
        self._vector = ir.VectorType(ir.DoubleType(), 2 * lines)

    def places(self, kind: Any, array: Any, start: Any, step: Any, k: int) -> list[Any]:
        places = [self._context.make_array(kind)(self._context, self._builder, array).data]
        for offset in [start] + [step] * (k - 1):
            places.append(self._builder.gep(places[-1], [offset]))
        return [self._builder.bitcast(place, self._vector.as_pointer()) for place in places[1:]]

    def repeated(self, *pair: Any) -> Any:
        result = self._vector(ir.Undefined)
        for lane, value in enumerate(pair * self._lines):
            result = self._builder.insert_element(result, value, ir.IntType(32)(lane))
        return result

    def swapped(self, values: Any) -> Any:
        order = [lane ^ 1 for lane in range(2 * self._lines)]
        mask = ir.VectorType(ir.IntType(32), len(order))(order)
        return self._builder.shuffle_vector(values, values, mask)

    def add_product(self, total: Any, x: Any, y: Any) -> Any:
        """total + x·y, lane by lane."""
        term = self._builder.fmul(x, y, flags=_FUSED)
        return term if total is None else self._builder.fadd(total, term, flags=_FUSED)

    def add_multiple(self, total: Any, factor: Any, values: Any) -> Any:
        """total + factor·values, for one complex factor."""
        real, imag = (self._builder.extract_value(factor, part) for part in (0, 1))
        total = self.add_product(total, self.repeated(real, real), values)
        signed = self.repeated(self._builder.fneg(imag), imag)
        return self.add_product(total, signed, self.swapped(values))


def _line_mixer(lines: int) -> Any:
    """Compiled ``mix(x, start, step, labels, own, shared)``: own·I + shared·J on each line."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, start, step, _, own, shared = arguments
        code = _Lines(lines, context, builder)
        places = code.places(signature.args[0], x, start, step, len(signature.args[3]))
        entries = [builder.load(place, align=8) for place in places]
        total = code.add_multiple(None, shared, reduce(builder.fadd, entries))
        for place, entry in zip(places, entries, strict=True):
            builder.store(code.add_multiple(total, own, entry), place, align=8)
        return context.get_dummy_value()

    def mix(_typing: Any, x: Any, start: Any, step: Any, labels: Any, own: Any, shared: Any) -> Any:
        return types.void(_ARRAY, _INDEX, _INDEX, labels, _ARRAY.dtype, _ARRAY.dtype), build

    return extending.intrinsic(mix)


def _line_spreader(lines: int) -> Any:
    """Compiled ``spread(x, y, start, step, labels, sums)``, which adds to four rows of two sums.

    Rows 0 and 1 get the product of the lines' means, and rows 2 and 3 Σ x·y about those means.
    The parts of a product are kept apart: (re·re, im·im) in one row, (re·im, im·re) in the next.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y, start, step, _, sums = arguments
        code, k = _Lines(lines, context, builder), len(signature.args[4])
        share, ends = code.repeated(*[ir.DoubleType()(1 / k)] * 2), []
        for array in x, y:
            places = code.places(_ARRAY, array, start, step, k)
            first, *others = (builder.load(place, align=8) for place in places)
            # Differences from the first label are small whenever the spread is.
            gaps = [builder.fsub(other, first) for other in others]
            ends.append((first, gaps, builder.fmul(share, reduce(builder.fadd, gaps))))
        (x_first, x_gaps, x_shift), (y_first, y_gaps, y_shift) = ends
        means = [(builder.fadd(x_first, x_shift), builder.fadd(y_first, y_shift))]
        spreads = [(builder.fsub(a, x_shift), b) for a, b in zip(x_gaps, y_gaps, strict=True)]
        for row, place in enumerate(code.places(_ARRAY, sums, step.type(0), step.type(2), 4)):
            total = builder.load(place, align=8)
            for a, b in spreads if row > 1 else means:
                total = code.add_product(total, a, code.swapped(b) if row % 2 else b)
            builder.store(total, place, align=8)
        return context.get_dummy_value()

    def spread(_typing: Any, x: Any, y: Any, start: Any, step: Any, labels: Any, sums: Any) -> Any:
        return types.void(_ARRAY, _ARRAY, _INDEX, _INDEX, labels, _ARRAY), build

    return extending.intrinsic(spread)


mix_one_line, mix_two_lines = _line_mixer(1), _line_mixer(2)
spread_one_line, spread_two_lines = _line_spreader(1), _line_spreader(2)
