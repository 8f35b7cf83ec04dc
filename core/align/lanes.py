"""Sixteen float32 values that a kernel works on at once, with +, -, * and /.

The warps' inner loops are so short that the compiler vectorises them on some processors and not on
others, where they take up to ten times as long. This type is one LLVM vector, and so always is.
A plain number in its place stands for sixteen of itself. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # whose own annotation counts an argument that callers omit

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_TYPE = _Lanes("lanes")


def _elementwise(build: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    """The signature and the code of an intrinsic, from `build(builder, *vectors)`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def spread(value: Any, kind: Any) -> Any:
            if kind == _TYPE:
                return value
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
            return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))

        return build(builder, *map(spread, values, kinds))

    return _TYPE(*kinds), generate


def _define(symbol: Any, instruction: Callable[..., Any]) -> None:
    apply = intrinsic(lambda _, a, b: _elementwise(partial(instruction, flags=["contract"]), a, b))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if _TYPE in (a, b) else None)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@intrinsic
def where_above(_: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where a > b, and `no` in the others."""

    def build(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), yes, no)

    return _elementwise(build, a, b, yes, no)


@intrinsic
def root(_: Any, a: Any) -> Any:
    def build(builder: Any, a: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a])

    return _elementwise(build, a)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    matrix, *kinds = signature.args[:3]
    if (matrix.dtype, matrix.ndim, matrix.layout) != (types.float32, 2, "C"):
        raise TypeError("Lanes lie in a contiguous float32 matrix.")
    place = [context.cast(builder, values[n + 1], kinds[n], types.intp) for n in range(2)]
    array = context.make_array(matrix)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, matrix, array, place)
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """`matrix[row, column : column + LANES]`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _TYPE(matrix, row, column), generate


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    """`matrix[row, column : column + LANES] = lanes`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=4)

    return types.none(matrix, row, column, _TYPE), generate
