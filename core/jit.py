"""The decorators for Numba kernels, and bit instructions that Numba does not expose.

Numba takes most of a second to import, and many runs need no kernel, so it waits for a call.
`compiler.py` chooses how kernels are then run.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from homqec.core.compiler import Backend, backend
from homqec.core.lazy import importing

Array: TypeAlias = NDArray[Any]
_Function = TypeVar("_Function", bound=Callable[..., object])

# Mixing a signed integer into uint64 arithmetic makes Numba change type, so kernels use these.
ZERO = np.uint64(0)
ONE = np.uint64(1)
# An int64, whatever it was. Numba compiles a function anew for each other width and each literal.
signed = cast(Callable[[object], int], np.int64)

_building = threading.RLock()


class Deferred:
    """Stands for one of Numba's objects, both to Python and to kernels that call it."""

    def __init__(self, build: Callable[[Backend], Any], module: str) -> None:
        self._build, self._built, self.defined_in = build, None, module

    @property
    def built(self) -> Any:
        if self._built is None:
            with _building, importing():
                self._built = self._built or self._build(backend())
        return self._built

    def __call__(self, *arguments: object) -> object:
        return self.built(*arguments)

    @property
    def _numba_type_(self) -> object:
        return backend().function_type(self.built)


def _deferred(function: _Function, build: Callable[[Backend], object]) -> _Function:
    return cast(_Function, Deferred(build, function.__module__))


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL so that threads can share work."""
    return _deferred(function, lambda compiler: compiler.entry_point(function))


def inline(function: _Function) -> _Function:
    """A `helper` that is compiled into each of its callers."""
    return _deferred(function, lambda compiler: compiler.subroutine(function, inlined=True))


def helper(function: _Function) -> _Function:
    """A step of kernels that neither allocates nor returns arrays. Python cannot call it."""
    return _deferred(function, lambda compiler: compiler.subroutine(function, inlined=False))


def intrinsic(meaning: Callable[..., object]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """A function for kernels, defined by the LLVM instructions that it emits.

    `meaning` computes the same in Python, for when nothing is compiled.
    """
    return lambda definition: _deferred(
        definition, lambda compiler: compiler.intrinsic(definition, meaning)
    )


@intrinsic(lambda word: (int(word) % 2**64).bit_count())
def popcount(_typing: object, word: object) -> object:
    """The number of set bits of a 64-bit word."""
    from numba import int64, uint64

    return int64(uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic(lambda word: (int(word) & -int(word)).bit_length() - 1)
def lowest_bit(_typing: object, word: object) -> object:
    """The position of the lowest set bit of a non-zero 64-bit word."""
    from numba import boolean, int64, uint64

    def emit(context: Any, builder: Any, _: object, args: Any) -> object:
        return builder.cttz(args[0], context.get_constant(boolean, True))

    return int64(uint64), emit


@inline
def bit(position: int) -> np.uint64:
    """The mask of `position` within its 64-bit word."""
    return ONE << np.uint64(position & 63)
