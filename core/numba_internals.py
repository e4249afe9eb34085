"""Compiling through Numba's private names, which is quicker and lets homqec's cache keep kernels.

Numba's own cache notices a change only in the file of the function that it stores, and not in those
that it calls, and it raises on a damaged file. So it is replaced here, and subroutines are
optimised only once. `compiler.PRIVATE_NAMES` must list every name that this takes from beyond
`numba` and `numba.extending`: the module is imported only if all of them exist.
"""

import hashlib
import inspect
import multiprocessing
import pickle
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba import extending
from numba.core import caching, codegen, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate

from homqec.core import record_types
from homqec.core.cache import cache_folder, code_digests, read_entry, sole_writer, write_entry
from homqec.core.layouts import RecordLayout
from homqec.core.lazy import importing
from homqec.core.records import Record
from homqec.core.waiting import explaining_the_wait


def _home(value: object) -> str:
    """The module of a name that a kernel can call or take apart; otherwise the empty string."""
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, type):
        return value.__module__ if issubclass(value, tuple | Record) else ""
    return str(getattr(value, "defined_in", ""))


@cache
def reachable_digest(module: str) -> str:
    """Of the code and the constants that the kernels of a module can be compiled from."""
    digest, modules = hashlib.sha256(), [module, __name__, record_types.__name__]
    for name in modules:
        for _, value in sorted(vars(sys.modules[name]).items()):
            if isinstance(value, int | float | tuple | np.generic | np.ndarray):
                digest.update(pickle.dumps(value) if hasattr(value, "dtype") else b"%a" % (value,))
            elif _home(value).startswith("homqec.") and _home(value) not in modules:
                modules.append(_home(value))
    digest.update(b"".join(code_digests(Path(str(sys.modules[name].__file__)) for name in modules)))
    return digest.hexdigest()[:16]


class _KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        self._name = function.__module__, function.__qualname__
        self._source = reachable_digest(function.__module__)

    def _key(self, signature: object, context: Any) -> object:
        machine = context.codegen().magic_tuple()
        settings = numba.__version__, sys.version, numba.config.BOUNDSCHECK, numba.config.OPT
        return self._name, str(signature), machine, settings

    def turn_to_compile(self, signature: object, context: Any) -> AbstractContextManager[None]:
        key = self._key(signature, context)
        if read_entry("kernels", key, self._source) is not None:
            return nullcontext()
        return sole_writer("kernels", key, self._source)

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


def _explaining_the_wait() -> AbstractContextManager[None]:
    return explaining_the_wait(
        "homqec is compiling its kernels, which takes seconds for each. They are kept for later "
        f"runs in {cache_folder()}."
    )


def entry_point(function: Callable[..., object]) -> Any:
    dispatcher = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True)(function)
    dispatcher._cache = stored = _KernelCache(function)  # noqa: SLF001
    load_or_compile = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        # Numba's lock comes first, as it does where one kernel is compiled for another.
        with global_compiler_lock, ExitStack() as stack, importing():
            turn = stored.turn_to_compile(signature, dispatcher.targetctx)
            steps = [_explaining_the_wait(), turn]
            # Of many workers, only the one whose turn it is speaks.
            for step in steps[::-1] if multiprocessing.parent_process() else steps:
                stack.enter_context(step)
            return load_or_compile(signature)

    dispatcher.compile = compile_once
    return dispatcher


class _Unfinished(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Instructions that are only there to be linked into a kernel, which optimises them once.

    Numba would optimise each subroutine and turn it into machine code, with all that it calls.
    Its passes over single functions stay: they are quick, and without them OSD is a half slower.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def subroutine(function: Callable[..., object], inlined: bool) -> Any:
    """For kernels to call. A literal argument counts as its type, not as its value.

    It counts no references: those are atomic, and LLVM leaves many of them in inlined loops.
    """

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags, target = compiler.Flags(), cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model, flags.nrt, flags.forceinline = "numpy", False, inlined
        library = _Unfinished(target.codegen(), function.__qualname__)
        return compiler.compile_extra(
            cpu_target.typing_context, target, function, arguments, None, flags, {}, library
        )

    def define(_typing: object, *arguments: Any) -> object:
        result = compiled(tuple(map(numba.types.unliteral, arguments)))

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, signature, values)

        return result.signature, emit

    parameters = inspect.signature(function).parameters.values()
    typing = inspect.Parameter("_typing", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    define.__signature__ = inspect.Signature([typing, *parameters])  # type: ignore[attr-defined]
    define.__name__ = function.__name__
    return extending.intrinsic(define)


def intrinsic(definition: Callable[..., object], meaning: Callable[..., object]) -> Any:
    return extending.intrinsic(definition)


def function_type(built: object) -> object:
    cpu_target.typing_context.refresh()  # It may not have heard of a new intrinsic yet.
    return cpu_target.typing_context.resolve_value_type(built)


def record_type(layout: RecordLayout) -> object:
    return record_types.numba_type(layout)


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = record_types.RecordType

    def generic_resolve(self, record: record_types.RecordType, name: str) -> Any:
        return record.members.get(name)


extending.infer_getattr(_Fields)
extending.lower_getattr_generic(record_types.RecordType)(record_types.load_field)
