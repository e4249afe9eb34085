"""Numba itself, imported when the first kernel is called, and its place in homqec's cache.

Numba's own cache notices a change only in the file of the function that it stores, and not in those
that it calls, and it raises on a damaged file. Replacing it takes three of Numba's private names;
should they change, kernels are merely compiled in each process, and a test fails.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize

from homqec.core.cache import read_entry, write_entry


def _home(value: object) -> str:
    """The module of a name that a kernel can call or take apart; otherwise the empty string."""
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, type):
        return value.__module__ if issubclass(value, tuple) else ""
    return str(getattr(value, "defined_in", ""))


@cache
def reachable_digest(module: str) -> str:
    """Of the files and the constants that the kernels of a module can be compiled from."""
    digest, modules = hashlib.sha256(Path(__file__).read_bytes()), [module]
    for name in modules:
        digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
        for _, value in sorted(vars(sys.modules[name]).items()):
            if isinstance(value, int | float | tuple | np.generic | np.ndarray):
                digest.update(pickle.dumps(value) if hasattr(value, "dtype") else b"%a" % (value,))
            elif _home(value).startswith("homqec.") and _home(value) not in modules:
                modules.append(_home(value))
    return digest.hexdigest()[:16]


class _KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        self._name = function.__module__, function.__qualname__
        self._source = reachable_digest(function.__module__)

    def _key(self, signature: object, context: Any) -> object:
        machine = context.codegen().magic_tuple()
        settings = numba.__version__, sys.version, numba.config.BOUNDSCHECK, numba.config.OPT
        return self._name, str(signature), machine, settings

    def load_overload(self, signature: object, context: Any) -> object:
        context.refresh()
        content = read_entry("kernels", self._key(signature, context), self._source)
        if content is not None:
            with suppress(Exception):
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))  # noqa: SLF001
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:
                content = serialize.dumps(result._reduce())  # noqa: SLF001
                key = self._key(signature, result.target_context)
                write_entry("kernels", key, content, self._source)


def compiled(function: Callable[..., object], cached: bool, **options: bool | str) -> Any:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    if cached:
        dispatcher._cache = _KernelCache(function)  # noqa: SLF001
    return dispatcher
