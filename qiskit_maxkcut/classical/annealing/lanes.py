"""A numba value that holds one number for each of `WIDTH` replicas, in SIMD registers.

numba has no vector type, and a loop over a small array keeps its sums in memory. These are
LLVM's own vectors, which it splits to fit whatever registers the processor has. They work only
inside compiled code, with ``+``, ``-``, ``*``, ``==``, ``<=`` and the functions below. Integers are
signed and wrap round. Offsets are not checked.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 32
# An intrinsic is called without its first argument, which its own annotations do not tell.
intrinsic: Any = extending.intrinsic


class Lanes(types.Type):
    """The numba type of `WIDTH` values of ``dtype``."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(Lanes(array_type.dtype))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, offset: Any) -> Any:
    """``array.flat[offset : offset + WIDTH]`` of a contiguous array."""

    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return Lanes(array.dtype)(array, types.intp), build


@intrinsic
def store(_typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Undo `load`."""

    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, Lanes(array.dtype)), build


def _repeat(builder: Any, value: Any, count: int) -> Any:
    blank, index = ir.VectorType(value.type, count)(ir.Undefined), ir.IntType(32)
    first = builder.insert_element(blank, value, index(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(index, count)(None))


@intrinsic
def fill(_typing: Any, number: Any, like: Any) -> Any:
    """``number`` in every lane, with the dtype of the array ``like``."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _repeat(builder, values[0], WIDTH)

    return Lanes(like.dtype)(like.dtype, like), build


@intrinsic
def fill_bytes(_typing: Any, word: Any) -> Any:
    """The four bytes of ``word`` over and over: on x86 a plain load, unlike `fill` of a byte."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = _repeat(builder, values[0], WIDTH // 4)
        return builder.bitcast(words, context.get_value_type(signature.return_type))

    return Lanes(types.int8)(types.int32), build


@intrinsic
def where(_typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Lane by lane, ``chosen if mask else otherwise``."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.select(*values)

    return chosen(mask, chosen, chosen), build


@intrinsic
def to_float(_typing: Any, lanes: Any, like: Any) -> Any:
    """Integers, or narrower floats, with the floating dtype of the array ``like``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convert = builder.fpext if lanes.dtype in types.real_domain else builder.sitofp
        return convert(values[0], context.get_value_type(signature.return_type))

    return Lanes(like.dtype)(lanes, like), build


def _define(function: Any, on_integers: str, on_floats: str, *comparison: str) -> None:
    """Give an operator to lanes, by the names of llvmlite's builder methods."""

    @type_callable(function)
    def infer(_typing: Any) -> Any:
        def result_type(left: Any, right: Any) -> Any:
            if isinstance(left, Lanes) and left == right:
                return Lanes(types.boolean) if comparison else left
            return None

        return result_type

    @lower_builtin(function, Lanes, Lanes)
    def build(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
        method = on_floats if signature.args[0].dtype in types.real_domain else on_integers
        return getattr(builder, method)(*comparison, *values)


_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.eq, "icmp_signed", "fcmp_ordered", "==")
_define(operator.le, "icmp_signed", "fcmp_ordered", "<=")
