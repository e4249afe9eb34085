"""Chances and times as people write them: 0.003, 0.3%, 85 us."""

import re
import unicodedata
import warnings

from homqec.core.errors import InputError, shorten

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "\N{GREEK SMALL LETTER MU}s": 1e-6, "ns": 1e-9}
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d{1,3})?)\s*([^\d\s.,].*)?")
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")
_LIKE_A_PERCENTAGE = 0.1


def plain(text: object) -> str:
    """In lower case, with one kind of micro and of minus."""
    return unicodedata.normalize("NFKC", str(text)).replace("\N{MINUS SIGN}", "-").strip().lower()


def split_unit(name: str, value: object, unit: str = "") -> tuple[float, str]:
    """`unit` is that of a table's column, which a cell may overrule."""
    if not (found := _QUANTITY.fullmatch(plain(value))):
        raise InputError(f"{name} is {shorten(value)}, which is no number.")
    if _GROUPED.fullmatch(found[1]):
        both = " or ".join(found[1].replace(",", mark) for mark in ("", "."))
        raise InputError(f"{name} is {found[1]}, which may be {both}. Write one of those.")
    return float(found[1].replace(",", ".")), found[2] or unit


def chance(name: str, value: object, unit: str = "") -> float:
    size, unit = split_unit(name, value, unit)
    if unit not in ("", "%"):
        raise InputError(f"{name} is a chance, such as 0.003 or 0.3%, and has the unit {unit!r}.")
    if not 0 <= (found := size / 100 if unit else size) <= 0.5:
        cure = f" If it is a percentage, write {size:g}%." if size > 0 and not unit else ""
        raise InputError(
            f"{name} is {size:g}{unit}; the chance of an error is from 0 to 0.5, and no "
            f"fidelity.{cure}"
        )
    if not unit and found >= _LIKE_A_PERCENTAGE:
        warnings.warn(
            f"{name} is {size:g}, and is read as {found:.0%}. If it is a percentage, write "
            f"{size:g}%.",
            stacklevel=2,
        )
    return found


def seconds(name: str, value: object, unit: str = "") -> float:
    size, unit = split_unit(name, value, unit)
    if unit not in SECONDS and size:
        problem = f"the unit {unit!r}" if unit else "no unit"
        raise InputError(f'{name} has {problem}. Write it as "{size:g} us", or in s, ms or ns.')
    if not 0 <= size < float("inf"):
        raise InputError(f"{name} is {size:g} {unit}; a time must be finite, and not negative.")
    return float(f"{size * SECONDS.get(unit, 0):.15g}")


def require_coherence(where: str, t1: float | None, t2: float | None) -> None:
    if 0 in (t1, t2):
        raise InputError(f"{where}: T1 and T2 must be above 0.")
    if t1 and t2 and t2 > 2 * t1:
        raise InputError(
            f"{where}: T2 is {t2 * 1e6:g} us, and cannot be above twice T1, {t1 * 1e6:g} us."
        )
