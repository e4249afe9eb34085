"""Vectors of integers for Numba kernels, as LLVM instructions that give one result on any CPU.

Shorts are 16 int16 values, one for each lane, and their sums saturate. A block is 8 uint64 words.
Arrays are addressed as if flat, in whole vectors. Each operation comes with its meaning in NumPy,
where a vector is a short array.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import models, register_model

from homqec.core.jit import Array, intrinsic

LANES = 16
BLOCK_WORDS = 8

_SHORTS = ir.VectorType(ir.IntType(16), LANES)
_BLOCK = ir.VectorType(ir.IntType(64), BLOCK_WORDS)


def _vector_type(name: str, layout: Any) -> Any:
    class Model(models.PrimitiveModel):  # type: ignore[misc]
        def __init__(self, manager: Any, frontend_type: Any) -> None:
            super().__init__(manager, frontend_type, layout)

    kind = type(name, (numba.types.Type,), {"__module__": __name__})
    register_model(kind)(Model)
    return kind


# Numba's cache finds these by name.
Shorts, Block = _vector_type("Shorts", _SHORTS), _vector_type("Block", _BLOCK)
_shorts, _block = Shorts("Shorts"), Block("Block")


def aligned(shape: tuple[int, ...], dtype: type) -> Array:
    """Zeros that start on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    spare = np.zeros(size + 64, dtype=np.uint8)
    start = -spare.ctypes.data % 64
    return spare[start : start + size].view(dtype).reshape(shape)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, layout: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, layout.as_pointer()), [index])


def _vector_in(array: Array, index: int, dtype: type, length: int) -> Array:
    """A view of the array's memory."""
    offset = int(index) * length * np.dtype(dtype).itemsize
    return np.ndarray(length, dtype, buffer=array, offset=offset)


def access(vector: Any, layout: Any, dtype: type) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """`load(array, index)` and `store(array, index, value)` for one type of vector."""
    alignment = 4 if dtype is np.float32 else 2

    def read_in_python(array: Array, index: int) -> Array:
        return _vector_in(array, index, dtype, layout.count).copy()

    def write_in_python(array: Array, index: int, value: Array) -> None:
        _vector_in(array, index, dtype, layout.count)[:] = value

    def read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = _pointer(context, builder, signature.args[0], args[0], args[1], layout)
        return builder.load(place, align=alignment)

    def write(context: Any, builder: Any, signature: Any, args: Any) -> None:
        place = _pointer(context, builder, signature.args[0], args[0], args[1], layout)
        builder.store(args[2], place, align=alignment)

    return (
        intrinsic(read_in_python)(lambda _typing, array, index: (vector(array, numba.int64), read)),
        intrinsic(write_in_python)(
            lambda _typing, array, index, value: (numba.void(array, numba.int64, vector), write)
        ),
    )


load, store = access(_shorts, _SHORTS, np.int16)
load_block, store_block = access(_block, _BLOCK, np.uint64)


def emitting(signature: Any, emit: Callable[..., Any]) -> Any:
    """What an intrinsic returns, for an `emit` that needs only the builder and the arguments."""
    return signature, lambda _context, builder, _signature, args: emit(builder, *args)


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    operand = args[0].type
    full_name = f"llvm.{name}.v{operand.count}i{operand.element.width}"
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(builder.module.declare_intrinsic(full_name, fnty=kind), args)


def _binary(
    vector: Any, emit: Callable[..., Any], meaning: Callable[..., Any]
) -> Callable[..., Any]:
    return intrinsic(meaning)(lambda _typing, a, b: emitting(vector(vector, vector), emit))


def _named(name: str, meaning: Callable[..., Any]) -> Callable[..., Any]:
    return _binary(_shorts, lambda builder, a, b: _call(builder, name, _SHORTS, a, b), meaning)


def _saturating_sum(a: Array, b: Array) -> Array:
    wide = a.astype(np.int32) + b
    return np.asarray(np.minimum(np.maximum(wide, -(2**15)), 2**15 - 1), dtype=np.int16)


def _high_product(builder: Any, a: Any, b: Any) -> Any:
    wide = ir.VectorType(ir.IntType(32), LANES)
    product = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
    return builder.trunc(builder.ashr(product, ir.Constant(wide, [16] * LANES)), _SHORTS)


def _flip(builder: Any, value: Any, signs: Any) -> Any:
    return builder.xor(value, builder.ashr(signs, ir.Constant(_SHORTS, [15] * LANES)))


add = _named("sadd.sat", _saturating_sum)
subtract = _named("ssub.sat", lambda a, b: _saturating_sum(a, -b.astype(np.int32)))
minimum, maximum = _named("smin", np.minimum), _named("smax", np.maximum)
xor = _binary(_shorts, lambda builder, a, b: builder.xor(a, b), np.bitwise_xor)
wrapping_product = _binary(_shorts, lambda builder, a, b: builder.mul(a, b), np.multiply)
high_product = _binary(
    _shorts, _high_product, lambda a, b: (a.astype(np.int32) * b >> 16).astype(np.int16)
)
# Negation is complement, which is one unit off and quicker.
times_sign = _binary(_shorts, _flip, lambda value, signs: value ^ (signs >> 15))
xor_blocks = _binary(_block, lambda builder, a, b: builder.xor(a, b), np.bitwise_xor)


@intrinsic(lambda value: np.full(LANES, value).astype(np.int16))
def splat(_typing: Any, value: Any) -> Any:
    def emit(builder: Any, scalar: Any) -> Any:
        first = builder.insert_element(ir.Constant(_SHORTS, None), scalar, ir.IntType(32)(0))
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        return builder.shuffle_vector(first, first, everywhere)

    return emitting(_shorts(numba.int16), emit)


@intrinsic(lambda: np.zeros(BLOCK_WORDS, np.uint64))
def zero_block(_typing: Any) -> Any:
    return emitting(_block(), lambda _: ir.Constant(_BLOCK, None))


@intrinsic(lambda a, b, chosen, otherwise: np.where(a == b, chosen, otherwise))
def where_equal(_typing: Any, a: Any, b: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(builder: Any, left: Any, right: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.icmp_signed("==", left, right), yes, no)

    return emitting(_shorts(_shorts, _shorts, _shorts, _shorts), emit)


def _add_selected_in_python(total: Array, values: Array, index: int, word: int) -> Array:
    wanted = np.uint64(int(word) % 2**64) >> np.arange(64, dtype=np.uint64) & 1
    kept = np.where(wanted, _vector_in(values, index, np.int16, 64), 0)
    for half in (32, 16):
        kept = _saturating_sum(kept[:half], kept[half:])
    return _saturating_sum(total, kept)


@intrinsic(_add_selected_in_python)
def add_selected(_typing: Any, total: Any, values: Any, index: Any, word: Any) -> Any:
    """`total` plus those of the int16 `values` from 64 * `index` on that `word` has a bit for."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.VectorType(ir.IntType(16), 64)
        place = _pointer(context, builder, signature.args[1], args[1], args[2], wide)
        wanted = builder.bitcast(args[3], ir.VectorType(ir.IntType(1), 64))
        kept = builder.select(wanted, builder.load(place, align=2), ir.Constant(wide, None))
        for half in (32, 16):
            picks = ir.VectorType(ir.IntType(32), half)
            low, high = (
                builder.shuffle_vector(kept, kept, ir.Constant(picks, list(range(at, at + half))))
                for at in (0, half)
            )
            kept = _call(builder, "sadd.sat", low.type, low, high)
        return _call(builder, "sadd.sat", _SHORTS, args[0], kept)

    return _shorts(_shorts, values, numba.int64, numba.uint64), emit


@intrinsic(lambda value: value.sum(dtype=np.int32))
def lane_sum(_typing: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        wide = builder.sext(vector, ir.VectorType(ir.IntType(32), LANES))
        return _call(builder, "vector.reduce.add", ir.IntType(32), wide)

    return emitting(numba.int32(_shorts), emit)


@intrinsic(lambda value: np.int64(value.min()))
def lane_minimum(_typing: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        least = _call(builder, "vector.reduce.smin", ir.IntType(16), vector)
        return builder.sext(least, ir.IntType(64))

    return emitting(numba.int64(_shorts), emit)
