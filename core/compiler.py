"""Choosing how kernels are run, when the first one is called. All three ways give the same answers.

- `numba_internals.py`, as a rule: compiled quickly, and kept in the cache.
- `numba_plain.py`, if this Numba lacks one of the private names that the first way needs.
- `interpreter.py`, under NUMBA_DISABLE_JIT=1: as Python, for debuggers and coverage.
"""

import importlib
import logging
import multiprocessing
import pkgutil
from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any, Protocol, cast

from homqec.core.layouts import RecordLayout

# What `numba_internals.py` takes from `numba.core`, none of which Numba promises to keep.
PRIVATE_NAMES = (
    "base:BaseContext.add_linking_libs",
    "base:BaseContext.call_internal",
    "base:BaseContext.refresh",
    "caching:NullCache.load_overload",
    "caching:NullCache.save_overload",
    "codegen:JITCodeLibrary._finalize_final_module",
    "codegen:JITCodeLibrary._finalized",
    "codegen:JITCodeLibrary._optimize_final_module",
    "codegen:JITCPUCodegen.magic_tuple",
    "compiler:compile_extra",
    "compiler:CompileResult._rebuild",
    "compiler:CompileResult._reduce",
    "compiler:CompileResult.fndesc",
    "compiler:CompileResult.library",
    "compiler:CompileResult.signature",
    "compiler:Flags.error_model",
    "compiler:Flags.forceinline",
    "compiler:Flags.no_cfunc_wrapper",
    "compiler:Flags.no_compile",
    "compiler:Flags.no_cpython_wrapper",
    "compiler:Flags.nrt",
    "compiler_lock:global_compiler_lock",
    "cpu:CPUContext.codegen",
    "dispatcher:Dispatcher.compile",
    "registry:cpu_target.target_context",
    "registry:cpu_target.typing_context.refresh",
    "registry:cpu_target.typing_context.resolve_value_type",
    "serialize:dumps",
    "typing.templates:AttributeTemplate",
)


class Backend(Protocol):
    """What each of the three modules offers to `jit.py` and `records.py`."""

    def entry_point(self, function: Callable[..., object]) -> Any: ...

    def subroutine(self, function: Callable[..., object], inlined: bool) -> Any: ...

    def intrinsic(self, definition: Callable[..., Any], meaning: Callable[..., Any]) -> Any: ...

    def function_type(self, built: object) -> object:
        """Numba's type for a result of the three above."""

    def record_type(self, layout: RecordLayout) -> object: ...


def _heeds_type_attribute() -> bool:
    import numba

    try:
        return bool(numba.typeof(SimpleNamespace(_numba_type_=numba.int8)) == numba.int8)
    except ValueError:
        return False


def missing_names() -> list[str]:
    import numba

    # These two are not attributes of any module or class.
    missing = [] if _heeds_type_attribute() else ["_numba_type_"]
    if not hasattr(numba.njit(lambda: None), "targetctx"):
        missing.append("Dispatcher.targetctx")
    for name in PRIVATE_NAMES:
        try:
            pkgutil.resolve_name(f"numba.core.{name}")
        except (AttributeError, ImportError):
            missing.append(f"numba.core.{name.replace(':', '.')}")
    return missing


@cache
def backend() -> Backend:
    import numba

    chosen = "numba_internals"
    if numba.config.DISABLE_JIT:
        chosen = "interpreter"
    elif missing := missing_names():
        chosen = "numba_plain"
        if not multiprocessing.parent_process():
            logging.getLogger("homqec").warning(
                "Numba %s has no %s, so homqec compiles its kernels with plain njit. The answers "
                "are the same, but compiling is slower and every process does it anew. A version "
                "of Numba that homqec's requirements allow avoids that.",
                numba.__version__,
                missing[0],
            )
    return cast(Backend, importlib.import_module(f"homqec.core.{chosen}"))
