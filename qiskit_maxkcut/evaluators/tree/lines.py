"""The innermost step of the tree formula, in SIMD registers.

LLVM vectorises a complex product by pulling real and imaginary parts apart, which costs as much as
it saves. Left side by side, they need one swap and two fused products.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types

_FUSED = ("contract",)


def _line_mixer(lines: int) -> Any:
    """Compiled ``mix(x, start, step, labels, own, shared)`` for this many neighbouring lines.

    A line is the ``len(labels)`` entries of x that lie ``step`` apart, and it is multiplied by
    own·I + shared·J. Offsets are not checked.
    """
    vector, indices = (ir.VectorType(kind, 2 * lines) for kind in (ir.DoubleType(), ir.IntType(32)))
    blank = vector(ir.Undefined)

    def repeated(builder: Any, *pair: Any) -> Any:
        result = blank
        for lane, value in enumerate(pair * lines):
            result = builder.insert_element(result, value, ir.IntType(32)(lane))
        return result

    def add_product(builder: Any, total: Any, factor: Any, values: Any) -> Any:
        real, imag = (builder.extract_value(factor, part) for part in (0, 1))
        swapped = builder.shuffle_vector(values, blank, indices([i ^ 1 for i in range(2 * lines)]))
        for parts, operand in ((real, real), values), ((builder.fneg(imag), imag), swapped):
            term = builder.fmul(repeated(builder, *parts), operand, flags=_FUSED)
            total = term if total is None else builder.fadd(total, term, flags=_FUSED)
        return total

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, start, step, _, own, shared = arguments
        data = context.make_array(signature.args[0])(context, builder, x).data
        places = [builder.gep(data, [start])]
        while len(places) < len(signature.args[3]):
            places.append(builder.gep(places[-1], [step]))
        places = [builder.bitcast(place, vector.as_pointer()) for place in places]
        entries = [builder.load(place, align=8) for place in places]
        total = entries[0]
        for entry in entries[1:]:
            total = builder.fadd(total, entry)
        total = add_product(builder, None, shared, total)
        for place, entry in zip(places, entries, strict=True):
            builder.store(add_product(builder, total, own, entry), place, align=8)
        return context.get_dummy_value()

    def mix(_typing: Any, x: Any, start: Any, step: Any, labels: Any, own: Any, shared: Any) -> Any:
        index, factor = types.uint64, types.complex128
        return types.void(factor[::1], index, index, labels, factor, factor), build

    return extending.intrinsic(mix)


mix_one_line, mix_two_lines = _line_mixer(1), _line_mixer(2)
