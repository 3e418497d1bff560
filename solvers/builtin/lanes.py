"""Explicit vectors of floats for Numba, which LLVM maps to AVX-512, AVX, SSE or NEON.

Left to itself the compiler vectorises the Yee loops badly, since their arrays may overlap.
"""

import operator
import platform
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

LANES = 16 if "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2] else 8
ALIGNMENT = 4 * LANES
# Denormal numbers are a hundred times as slow on x86. These bits of MXCSR flush them to zero.
FLUSH_TO_ZERO = 0x8040
IS_X86 = platform.machine().lower() in ("x86_64", "amd64")

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_WORD = ir.IntType(32)


class _Lanes(types.Type):
    pass


_lanes = _Lanes(f"lanes{LANES}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def aligned_zeros(size: int) -> NDArray[np.float32]:
    """`load` and `store` need whole vectors that start on a multiple of their size."""
    room = np.zeros(size + LANES, np.float32)
    return room[-room.ctypes.data % ALIGNMENT // 4 :][:size]


def aligned(values: NDArray[Any]) -> NDArray[np.float32]:
    flat = aligned_zeros(values.size)
    flat[:] = values.ravel()
    return flat


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]], inbounds=True), _VECTOR.as_pointer())


def _shuffle(builder: Any, left: Any, right: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_WORD, LANES)(lanes))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=ALIGNMENT)

    return _lanes(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], address, align=ALIGNMENT)

    return types.void(array, types.intp, _lanes), emit


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """One value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _WORD(0))
        return _shuffle(builder, first, first, [0] * LANES)

    return _lanes(types.float32), emit


def _window(first: int) -> Any:
    """The lanes from `first` on, of two vectors that follow each other."""

    @intrinsic
    def shift(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _shuffle(builder, arguments[0], arguments[1], [*range(first, first + LANES)])

        return _lanes(_lanes, _lanes), emit

    return shift


# Each lane's neighbour: `above(this, next)` and `below(previous, this)`.
above, below = _window(1), _window(LANES - 1)


@intrinsic
def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        name = f"llvm.fmuladd.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return _lanes(_lanes, _lanes, _lanes), emit


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _lanes(_lanes, _lanes), emit

    # Numba compares these two signatures, annotations included.
    @overload(symbol)
    def _(left: Any, right: Any) -> Any:
        def on_lanes(left: Any, right: Any) -> Any:
            return apply(left, right)

        return on_lanes if left == _lanes == right else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@intrinsic
def swap_float_mode(_: Any, keep: Any, add: Any) -> Any:
    """Set this thread's MXCSR to `old & keep | add`, and return the old value."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not IS_X86:
            return _WORD(0)
        slot = cgutils.alloca_once(builder, _WORD)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        read, write = (
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}")
            for name in ("stmxcsr", "ldmxcsr")
        )
        pointer = builder.bitcast(slot, cgutils.voidptr_t)
        builder.call(read, [pointer])
        old = builder.load(slot)
        builder.store(builder.or_(builder.and_(old, arguments[0]), arguments[1]), slot)
        builder.call(write, [pointer])
        return old

    return types.int32(types.int32, types.int32), emit
