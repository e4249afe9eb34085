"""Public names whose modules are imported on first use."""

import gc
import importlib
import sys
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from types import ModuleType


@contextmanager
def importing() -> Iterator[None]:
    """Importing and compiling make many objects and little garbage; looking for it slows them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def importing_meanwhile(modules: Collection[str]) -> Iterator[None]:
    """Start on imports that will be needed later, while this process only waits.

    It must not import or catch warnings meanwhile: neither is safe beside another thread.
    """

    def load() -> None:
        with suppress(Exception):  # The real import will say what is wrong.
            for module in modules:
                importlib.import_module(module)

    thread = threading.Thread(target=load)
    thread.start()
    try:
        yield
    finally:
        thread.join()


def lazy_attributes(
    package: str, homes: Mapping[str, str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. `homes` gives each name's module, or its own."""

    def get(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        with importing():
            module = importlib.import_module(homes[name])
        return getattr(module, name, module)

    return get, lambda: sorted(homes)


def prefer_functions(package: str, names: Collection[str]) -> None:
    """Keep public functions from being hidden when submodules of the same names are imported."""

    class Package(ModuleType):
        def __setattr__(self, name: str, value: object) -> None:
            if not (name in names and isinstance(value, ModuleType)):
                super().__setattr__(name, value)

    sys.modules[package].__class__ = Package
