"""The errors that bad input raises, and the argument checks that raise them."""

import difflib
import importlib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from types import ModuleType
from typing import SupportsInt, cast


class InputError(ValueError):
    """Input that homqec cannot use. The message names the cause and the cure."""


class TooLargeError(InputError):
    """Input past one of the stated limits."""


def shorten(value: object, width: int = 60) -> str:
    """The repr of `value`, cut to fit in a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def count_text(count: int) -> str:
    """A count with thousands separators, or its magnitude if it is too long to read."""
    return f"{count:,}" if abs(count) < 10**30 else f"about 10^{int(math.log10(abs(count)))}"


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not in `valid`, suggesting the nearest one."""
    names = sorted(valid)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {shorten(name)}.{hint} Valid: {', '.join(names) or 'none'}.")


def choice(name: str, value: object, valid: Iterable[str]) -> str:
    """`value`, checked to be one of the words in `valid`."""
    words = list(valid)
    if not isinstance(value, str) or value not in words:
        raise unknown(name, value, words)
    return value


def integer(name: str, value: object, low: int | None = None, high: int | None = None) -> int:
    """`value`, checked to be a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {shorten(value)}.")
    whole = int(cast(SupportsInt, value))
    if low is not None and whole < low:
        raise InputError(f"{name} must be at least {low}, not {count_text(whole)}.")
    if high is not None and whole > high:
        raise InputError(f"{name} must be at most {high:,}, not {count_text(whole)}.")
    return whole


def number(name: str, value: object, low: float, high: float = math.inf) -> float:
    """`value`, checked to be a finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {shorten(value)}.")
    if not low <= cast(float, value) <= min(high, 1e308):
        span = f"between {low:g} and {high:g}" if high < math.inf else f"finite, at least {low:g}"
        raise InputError(f"{name} must be {span}, not {value}.")
    return float(value)


def flag(name: str, value: object) -> bool:
    """`value`, checked to be True or False."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {shorten(value)}.")
    return value


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. In the homqec checkout, run: "
            f"pip install '.[{extra}]'"
        ) from error
