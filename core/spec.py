"""Specs: codes, noise models, decoders and links written as calls, such as `toric(d=5)`."""

import ast
import hashlib
import inspect
import os
import re
import warnings
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Generic, ParamSpec, Protocol, TypeVar, cast

from homqec.core.errors import InputError, shorten, unknown
from homqec.core.pasting import Vocabulary, quote_pasted

T = TypeVar("T")
_Built = TypeVar("_Built")
_Arguments = ParamSpec("_Arguments")
_Factory = TypeVar("_Factory", bound=Callable[..., object])

_MAX_SPEC_LENGTH = 1_000_000
_LONGEST_LITERAL = 400
_CONSTANTS = {"true": True, "false": False, "none": None}

# A shell strips the quotes from load("a.json"), so file names may go without.
_STRING_OR_FILE = re.compile(
    r"""("[^"]*"|'[^']*')"""
    r"""|(?<![^\s,()=\[])([^\s,()=\[\]'"]+\.[A-Za-z][A-Za-z0-9]{1,4})(?=\s*[,)\]])"""
)
_RAW = re.compile(
    r"\.(?![IXYZ_]+.$)\w{2,5}.$|(?<!\\)\\(?:alpha|ast|bar|begin|rangle|right|text|times|vert)"
)


class _Nested(Vocabulary, Protocol):
    """A registry of any kind."""

    def build(self, node: ast.Call | ast.Name) -> object: ...


class _AsWritten(ast.NodeTransformer):
    """Braces are a list, as in Mathematica: a set would lose their order and their repeats."""

    def visit_Set(self, node: ast.Set) -> ast.List:
        return ast.List([self.visit(item) for item in node.elts], ast.Load())

    def visit_Name(self, node: ast.Name) -> ast.Constant:
        """In a list, a word whose quotes the shell took."""
        return ast.Constant(_CONSTANTS.get(node.id.lower(), node.id))


def _quoted(found: re.Match[str]) -> str:
    """A bare file name gets quotes. In a Windows path or in LaTeX, a backslash is no escape."""
    string = found[1]
    if string and "\\" in string.replace("\\\\", "") and _RAW.search(string):
        return repr(string[1:-1])
    return string or repr(found[2])


class Registry(Generic[T]):
    """The factories that specs of one kind may call.

    `nested` names the parameters whose values are specs of another kind, and `pasted` those that
    take text in other programs' notations.
    """

    def __init__(
        self,
        kind: str,
        example: str,
        nested: Mapping[str, _Nested] | None = None,
        pasted: Mapping[str, bool] | None = None,
    ) -> None:
        self.kind = kind
        self.example = example
        self.factories: dict[str, Callable[..., T]] = {}
        self.pasted = pasted or {}
        self._nested = nested or {}

    def vocabulary_of(self, parameter: str) -> _Nested:
        return self._nested.get(parameter, self)

    def register(self, factory: _Factory) -> _Factory:
        """Offer `factory` under its own name."""
        self.factories[factory.__name__] = cast(Callable[..., T], factory)
        return factory

    def recording(self, build: Callable[_Arguments, _Built]) -> Callable[_Arguments, _Built]:
        """Offer `build`, and record each call as the `spec` of what it returns."""

        @wraps(build)
        def named(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Built:
            built = build(*args, **kwargs)
            vars(built)["spec"] = write_invocation(build, *args, **kwargs)
            return built

        return self.register(named)

    def parse(self, text: str) -> T:
        """Build what `text` describes. Only registered calls and literals are evaluated."""
        if not isinstance(text, str) or len(text) > _MAX_SPEC_LENGTH:
            raise self._unreadable(text, f"it must be text of {_MAX_SPEC_LENGTH:,} letters at most")
        try:
            quoted = quote_pasted(_STRING_OR_FILE.sub(_quoted, text.strip()), self)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Backslashes in Windows paths.
                node = ast.parse(quoted, mode="eval").body
        except SyntaxError as error:
            raise self._unreadable(text, error.msg) from None
        except (ValueError, RecursionError, MemoryError):
            raise self._unreadable(text, "it is too deeply nested or not text") from None
        if not isinstance(node, ast.Call | ast.Name):
            raise self._unreadable(text, "it is not a call")
        return self.build(node)

    def _unreadable(self, text: object, why: str) -> InputError:
        return InputError(
            f"Cannot read the {self.kind} {shorten(text)}: {why}. "
            f"Write a call such as {self.example}."
        )

    def build(self, node: ast.Call | ast.Name) -> T:
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        name = ast.unparse(call.func)
        if name not in self.factories:
            raise unknown(self.kind, name, self.factories)
        factory = self.factories[name]
        parameters = inspect.signature(factory).parameters
        keywords = {keyword.arg or "**": keyword.value for keyword in call.keywords}
        if len(keywords) < len(call.keywords):
            raise InputError(f"{name} is given the same argument twice.")
        open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
        for key in keywords:
            if key not in parameters and not open_ended:
                raise unknown(f"argument of {name}", key, parameters)
        try:
            inspect.signature(factory).bind(*call.args, **keywords)
        except TypeError as error:
            raise InputError(f"{name}: {error}. Write {usage(factory)}.") from None
        names = [*parameters, *[""] * len(call.args)]
        return factory(
            *(self._value(value, key) for key, value in zip(names, call.args, strict=False)),
            **{key: self._value(value, key) for key, value in keywords.items()},
        )

    def _value(self, node: ast.expr, parameter: str) -> object:
        if isinstance(node, ast.Name) and node.id.lower() in _CONSTANTS:
            return _CONSTANTS[node.id.lower()]
        if isinstance(node, ast.Call | ast.Name):
            registry = self.vocabulary_of(parameter)
            if isinstance(node, ast.Name) and node.id not in registry.factories:
                return node.id  # A word whose quotes the shell took.
            return registry.build(node)
        try:
            return ast.literal_eval(_AsWritten().visit(node))
        except (ValueError, TypeError, RecursionError):
            raise InputError(
                f"The argument {parameter} of a {self.kind} must be a number, a quoted text, a "
                "list or a call; arithmetic is not evaluated."
            ) from None


def usage(factory: Callable[..., object]) -> str:
    """How to call `factory`, such as `khovanov_torus(ell, r=None)`."""
    parameters = inspect.signature(factory).parameters.values()
    written = (str(p.replace(annotation=p.empty)) for p in parameters)
    return f"{factory.__name__}({', '.join(written)})"


def write_call(name: str, arguments: Mapping[str, object]) -> str:
    """The spec of a call with keyword arguments."""
    written = ", ".join(f"{key}={_write_value(value)}" for key, value in arguments.items())
    return f"{name}({written})" if written else name


def write_invocation(factory: Callable[..., object], *args: object, **kwargs: object) -> str:
    """The spec of `factory(*args, **kwargs)`, however it was spelled. Defaults are left out."""
    signature = inspect.signature(factory)
    given = {
        key: value
        for key, value in signature.bind(*args, **kwargs).arguments.items()
        if _write_value(value) != repr(signature.parameters[key].default)
    }
    return write_call(factory.__name__, given)


def _write_value(value: object) -> str:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if hasattr(value, "spec"):
        return str(value.spec)
    if hasattr(value, "tocsr"):
        rows = value.tocsr()
        if rows.shape[0] * rows.shape[1] > _LONGEST_LITERAL:
            return _digest(repr((rows.shape, rows.indptr.tolist(), rows.indices.tolist())))
        value = rows.toarray()
    text = repr(value.tolist() if hasattr(value, "tolist") else value)
    return text if len(text) <= _LONGEST_LITERAL else _digest(text)


def _digest(text: str) -> str:
    return f"<data {hashlib.sha256(text.encode()).hexdigest()[:12]}>"
