"""Vectors of 16 float32 values for Numba kernels: one lane for each shot.

Each operation emits an LLVM vector instruction, so the code is vectorised by construction and not
at the optimiser's discretion. LLVM lowers it to one AVX-512 register, two AVX2 ones, or four of SSE
or NEON, with identical results. A mask is a uint16 with lane i in bit i.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import models, register_model

from homqec.core.jit import Array, intrinsic
from homqec.decoders.simd import int16
from homqec.decoders.simd.int16 import emitting

LANES = 16

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_WORDS = ir.VectorType(ir.IntType(32), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)
_MASK = ir.IntType(LANES)
_LANE_BITS = 1 << np.arange(LANES)


class LanesType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, frontend_type: Any) -> None:
        super().__init__(manager, frontend_type, _FLOATS)


register_model(LanesType)(_LanesModel)
_lanes, _mask = LanesType(), numba.uint16


def aligned(rows: int) -> Array:
    """Zeros of shape (rows, LANES), each row in one cache line."""
    return int16.aligned((rows, LANES), np.float32)


load, store = int16.access(_lanes, _FLOATS, np.float32)


def _packed(flags: Array) -> np.uint16:
    return np.uint16(flags @ _LANE_BITS)


def _flags(mask: int) -> Array:
    return np.asarray(int(mask) & 0xFFFF & _LANE_BITS != 0)


@intrinsic(lambda value: np.full(LANES, value, np.float32))
def splat(_typing: Any, value: Any) -> Any:
    def emit(builder: Any, scalar: Any) -> Any:
        first = builder.insert_element(ir.Constant(_FLOATS, None), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(_WORDS, None))

    return emitting(_lanes(numba.float32), emit)


def _binary(
    result: Any, emit: Callable[..., Any], meaning: Callable[..., Any]
) -> Callable[..., Any]:
    return intrinsic(meaning)(lambda _typing, a, b: emitting(result(_lanes, _lanes), emit))


def _as_bits(builder: Any, value: Any) -> Any:
    return builder.bitcast(value, _WORDS)


def _flip(builder: Any, value: Any, signs: Any) -> Any:
    sign_bits = builder.and_(_as_bits(builder, signs), ir.Constant(_WORDS, [1 << 31] * LANES))
    return builder.bitcast(builder.xor(_as_bits(builder, value), sign_bits), _FLOATS)


add = _binary(_lanes, lambda builder, a, b: builder.fadd(a, b), np.add)
subtract = _binary(_lanes, lambda builder, a, b: builder.fsub(a, b), np.subtract)
multiply = _binary(_lanes, lambda builder, a, b: builder.fmul(a, b), np.multiply)
minimum = _binary(
    _lanes,
    lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b),
    lambda a, b: np.where(a < b, a, b),
)
maximum = _binary(
    _lanes,
    lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
    lambda a, b: np.where(a > b, a, b),
)
times_sign = _binary(_lanes, _flip, lambda a, signs: np.where(np.signbit(signs), -a, a))
at_most = _binary(
    _mask,
    lambda builder, a, b: builder.bitcast(builder.fcmp_ordered("<=", a, b), _MASK),
    lambda a, b: _packed(a <= b),
)


@intrinsic(np.abs)
def absolute(_typing: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        function = builder.module.declare_intrinsic(f"llvm.fabs.v{LANES}f32", fnty=kind)
        return builder.call(function, [vector])

    return emitting(_lanes(_lanes), emit)


@intrinsic(lambda value: _packed(np.signbit(value)))
def sign_mask(_typing: Any, value: Any) -> Any:
    """The lanes whose sign bit is set."""

    def emit(builder: Any, vector: Any) -> Any:
        negative = builder.icmp_signed("<", _as_bits(builder, vector), ir.Constant(_WORDS, None))
        return builder.bitcast(negative, _MASK)

    return emitting(_mask(_lanes), emit)


@intrinsic(lambda mask, chosen, otherwise: np.where(_flags(mask), chosen, otherwise))
def select(_typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(builder: Any, bits: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.bitcast(bits, _FLAGS), a, b)

    return emitting(_lanes(_mask, _lanes, _lanes), emit)


@intrinsic(lambda mask, value: np.where(_flags(mask), -value, value))
def negate(_typing: Any, mask: Any, value: Any) -> Any:
    """`value` with the lanes of `mask` negated."""

    def emit(builder: Any, bits: Any, vector: Any) -> Any:
        return builder.select(builder.bitcast(bits, _FLAGS), builder.fneg(vector), vector)

    return emitting(_lanes(_mask, _lanes), emit)
