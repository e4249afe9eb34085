"""Running kernels as Python, with the arithmetic that they have when compiled.

Numba computes with integers of 64 bits that wrap around, and truncates what it stores. Python's
integers never wrap; NumPy's scalars keep their narrow types, and raise on a value that does not
fit. So each kernel's operators, casts and stores are redirected to functions with Numba's rules.
Its file and line numbers stay, for debuggers and tracebacks.

Here a Python `int` stands for an int64. An operation on two integers gives a uint64 if both are
unsigned (for a shift, if the left one is), and otherwise an int64.
"""

import ast
import inspect
import math
import operator
from collections.abc import Callable
from functools import cache, partial, wraps
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from homqec.core.layouts import RecordLayout

_BOOLEANS = {bool, np.bool_}
_UNSIGNED = {np.uint8, np.uint16, np.uint32, np.uint64, np.ulonglong}
_SIGNED = {int, np.int8, np.int16, np.int32, np.int64, np.longlong}
_INTEGERS = _BOOLEANS | _UNSIGNED | _SIGNED
_NUMBERS = _INTEGERS | {float, np.float32, np.float64}
_WIDE = {int: np.int64, float: np.float64}  # NumPy would give these the other operand's type.
_HALF, _WHOLE = 2**63, 2**64


def _int64(value: Any) -> int:
    return (int(value) + _HALF) % _WHOLE - _HALF


def _uint64(value: Any) -> np.uint64:
    return np.uint64(int(value) % _WHOLE)


def _cast(kind: Any, value: Any) -> Any:
    return _uint64(value).astype(kind) if type(value) in _NUMBERS else kind(value)


def _widened(value: Any) -> Any:
    return _WIDE[type(value)](value) if type(value) in _WIDE else value


def _binary(name: str, in_place: bool) -> Callable[[Any, Any], Any]:
    operation: Callable[[Any, Any], Any] = getattr(operator, f"__{name}__")
    on_others: Callable[[Any, Any], Any] = (
        getattr(operator, f"__i{name}__") if in_place else operation
    )
    is_shift, is_bitwise = name.endswith("shift"), name in ("and", "or", "xor")
    is_division = name in ("floordiv", "mod")

    def for_types(left: type, right: type) -> Callable[[Any, Any], Any]:
        if not {left, right} <= _NUMBERS:
            return on_others
        if not {left, right} <= _INTEGERS or name == "truediv":
            return lambda a, b: operation(_widened(a), _widened(b))
        if is_bitwise and {left, right} <= _BOOLEANS:
            return operation
        kinds = {left} if is_shift else {left, right}
        wrap = _uint64 if kinds & _UNSIGNED and not kinds & _SIGNED else _int64
        if is_division:
            return lambda a, b: wrap(operation(int(wrap(a)), int(wrap(b))) if b else 0)
        return lambda a, b: wrap(operation(int(a), int(b)))

    chosen: Callable[[type, type], Callable[[Any, Any], Any]] = cache(for_types)

    def apply(a: Any, b: Any) -> Any:
        return chosen(type(a), type(b))(a, b)

    return apply


def _negative(value: Any) -> Any:
    if type(value) not in _INTEGERS:
        return -value
    return (_uint64 if type(value) in _UNSIGNED else _int64)(-int(value))


def _inverse(value: Any) -> Any:
    return not value if type(value) in _BOOLEANS else ~value


def _without_raising(function: Callable[[Any], float], fallback: np.ufunc, value: Any) -> Any:
    try:
        return function(value)
    except (OverflowError, ValueError):
        return fallback(np.float64(value))


_CALLS: dict[object, Callable[[Any], Any]] = {
    **{kind: partial(_cast, kind) for kind in (_SIGNED | _UNSIGNED) - {int}},
    np.int64: lambda value: _int64(value) if type(value) in _NUMBERS else np.int64(value),
    **{
        getattr(math, name): partial(_without_raising, getattr(math, name), getattr(np, name))
        for name in ("exp", "expm1", "log", "log1p", "log2", "sqrt")
    },
}


class _Truncating:
    """Stands for an array that is assigned to."""

    __slots__ = ("_array",)

    def __init__(self, array: Any) -> None:
        self._array = array

    def __getitem__(self, index: Any) -> Any:
        return _Updated(self._array[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        try:
            self._array[index] = value
        except OverflowError:
            self._array[index] = _cast(self._array.dtype.type, value)


class _Updated:
    """An entry on the left of `+=` or the like, whose index is thus evaluated only once."""

    def __init__(self, value: Any) -> None:
        self.value = value


_OPERATORS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.Pow: "pow",
    ast.LShift: "lshift",
    ast.RShift: "rshift",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
}
_RULES: dict[str, Any] = {
    "negative": _negative,
    "inverse": _inverse,
    "callee": lambda function: _CALLS.get(function, function),
    "target": _Truncating,
}
for _name in _OPERATORS.values():
    _RULES[_name], _RULES[f"i{_name}"] = _binary(_name, False), _binary(_name, True)
    setattr(
        _Updated, f"__i{_name}__", lambda self, b, rule=_RULES[f"i{_name}"]: rule(self.value, b)
    )


def _rule(name: str, at: ast.AST, *arguments: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(f"_rule_{name}", ast.Load()), [*arguments], []), at)


class _Redirect(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        return _rule(name, node, node.left, node.right) if name else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        name = {ast.USub: "negative", ast.Invert: "inverse"}.get(type(node.op))
        return _rule(name, node, node.operand) if name else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.target, ast.Name):
            return node
        before = ast.Name(node.target.id, ast.Load())
        after = _rule(f"i{_OPERATORS[type(node.op)]}", node, before, node.value)
        return ast.copy_location(ast.Assign([node.target], after), node)

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Store):
            node.value = _rule("target", node, node.value)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        if len(node.args) == 1 and not node.keywords:
            node.func = _rule("callee", node, node.func)
        return node


def subroutine(function: Any, inlined: bool) -> Any:
    """`function` must be defined at the top level of its module."""
    lines, first_line = inspect.getsourcelines(function)
    tree = ast.increment_lineno(ast.parse("".join(lines)), first_line - 1)
    tree = ast.fix_missing_locations(_Redirect().visit(tree))
    constants = compile(tree, function.__code__.co_filename, "exec").co_consts
    code = next(
        item for item in constants if type(item) is CodeType and item.co_name == function.__name__
    )
    # Like Numba, this reads the module's names as they are at the first call.
    names = function.__globals__ | {f"_rule_{name}": rule for name, rule in _RULES.items()}
    return FunctionType(code, names, function.__name__, function.__defaults__)


def _boxed(result: object) -> object:
    """Numba hands Python its own numbers, not NumPy's."""
    if type(result) is tuple:
        return tuple(map(_boxed, result))
    return result.item() if isinstance(result, np.generic) else result


def entry_point(function: Callable[..., object]) -> Any:
    redirected = subroutine(function, inlined=False)

    @wraps(function)
    def run(*arguments: object) -> object:
        with np.errstate(all="ignore"):
            return _boxed(redirected(*arguments))

    return run


def intrinsic(definition: Callable[..., object], meaning: Callable[..., object]) -> Any:
    return meaning


def function_type(built: object) -> None:
    """Nothing is compiled, so nothing has a type."""


def record_type(layout: RecordLayout) -> None:
    """Kernels read a record's fields as Python does."""
