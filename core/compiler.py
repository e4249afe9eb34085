"""Numba itself, imported when the first kernel is called, and its place in homqec's cache.

Numba's own cache notices a change only in the file of the function that it stores, and not in those
that it calls, and it raises on a damaged file. Replacing it takes three of Numba's private names;
should they change, kernels are merely compiled in each process, and a test fails.
"""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from homqec.core.cache import read_entry, write_entry


class _KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        self._name = function.__module__, function.__qualname__

    def _key(self, signature: object, context: Any) -> object:
        machine = context.codegen().magic_tuple()
        settings = numba.__version__, sys.version, numba.config.BOUNDSCHECK, numba.config.OPT
        return self._name, str(signature), machine, settings

    def load_overload(self, signature: object, context: Any) -> object:
        context.refresh()
        if (content := read_entry("kernels", self._key(signature, context))) is not None:
            with suppress(Exception):
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))  # noqa: SLF001
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:
                content = serialize.dumps(result._reduce())  # noqa: SLF001
                write_entry("kernels", self._key(signature, result.target_context), content)


def compiled(function: Callable[..., object], cached: bool, **options: bool | str) -> Any:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    if cached:
        dispatcher._cache = _KernelCache(function)  # noqa: SLF001
    return dispatcher
