"""Eight numbers as one value, for the kernels. Numba does not vectorise loops this short by itself."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

Vector = Any  # It exists only inside kernels.
WIDTH = 8
_LINE = 64  # bytes
_MACHINE_TYPE = ir.VectorType(ir.DoubleType(), WIDTH)


def aligned(count: int, kind: Any = np.float64) -> Any:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = np.dtype(kind).itemsize
    room = np.zeros(count + _LINE // size, kind)
    return room[-room.ctypes.data % _LINE // size :][:count]


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


_vector = _Vector()


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _MACHINE_TYPE)


def _stored_type(array: Any) -> Any:
    return ir.VectorType(ir.FloatType(), WIDTH) if array.dtype == types.float32 else _MACHINE_TYPE


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _stored_type(signature.args[0]).as_pointer())


@intrinsic
def _load(typing: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_address(context, builder, signature, arguments), align=4)
        return value if value.type == _MACHINE_TYPE else builder.fpext(value, _MACHINE_TYPE)

    return _vector(array, types.int64), emit


@intrinsic
def _store(typing: Any, array: Any, at: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = _stored_type(array)
        value = arguments[2] if kind == _MACHINE_TYPE else builder.fptrunc(arguments[2], kind)
        builder.store(value, _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.int64, _vector), emit


@intrinsic
def _add_to(typing: Any, array: Any, at: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(builder.fadd(builder.load(address, align=8), arguments[2]), address, align=8)

    return types.void(array, types.int64, _vector), emit


@intrinsic
def _total(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, count = arguments[0], WIDTH
        while count > 1:
            count //= 2
            halves = (ir.VectorType(ir.IntType(32), count)(list(range(at, at + count))) for at in (0, count))
            sums = builder.fadd(*[builder.shuffle_vector(sums, sums, half) for half in halves])
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_vector), emit


@intrinsic
def _spread(typing: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_MACHINE_TYPE(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))

    return _vector(types.float64), emit


def _choice(comparison: str) -> Any:
    @intrinsic
    def choose(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *arguments[:2]), *arguments[2:])

        return _vector(_vector, _vector, _vector, _vector), emit

    return choose


def _extreme(comparison: str) -> Any:
    @intrinsic
    def choose(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *arguments), *arguments)

        return _vector(_vector, _vector), emit

    return choose


@intrinsic
def _any_below(typing: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(_vector, _vector), emit


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _vector(_vector, _vector), emit

    @overload(symbol, jit_options={"forceinline": True})
    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba wants the lambda's very signature
        return (lambda left, right: apply(left, right)) if left == right == _vector else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

# Numba supplies each one's first argument. Arrays are read as flat, whatever their shape.
load: Any = _load
store: Any = _store
spread: Any = _spread
add_to: Any = _add_to
total: Any = _total
if_below, if_equal = _choice("<"), _choice("==")
lesser, greater = _extreme("<"), _extreme(">")
any_below: Any = _any_below
