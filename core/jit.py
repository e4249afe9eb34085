"""Numba set-up: the decorators for kernels, and bit instructions that Numba does not expose."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic as numba_intrinsic
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Mixing a signed integer into uint64 arithmetic makes Numba change type, so kernels use these.
ZERO = np.uint64(0)
ONE = np.uint64(1)
# An int64, whatever it was. Numba compiles a function anew for each other width and each literal.
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL so that threads can share work."""
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # No writable cache folder, as in a read-only container.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(_Function, compiled)


def inline(function: _Function) -> _Function:
    """A helper for kernels that is compiled into each of its callers."""
    return cast(_Function, numba.njit(forceinline=True, error_model="numpy")(function))


def helper(function: _Function) -> _Function:
    """A step of a kernel that allocates nothing, and that Python cannot call.

    Without wrappers it compiles several times faster, and without reference counts it can be handed
    records of many arrays at no cost.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, numba.njit(error_model="numpy", **options)(function))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels, defined by the LLVM instructions that it emits."""
    return cast(Callable[..., Any], numba_intrinsic(definition))


@intrinsic
def popcount(_typing: Any, word: Any) -> Any:
    """The number of set bits of a 64-bit word."""
    return numba.int64(numba.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_typing: Any, word: Any) -> Any:
    """The position of the lowest set bit of a non-zero 64-bit word."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.uint64), emit


@inline
def bit(position: int) -> Any:
    """The mask of `position` within its 64-bit word."""
    return ONE << np.uint64(position & 63)
