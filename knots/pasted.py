"""The text that KnotInfo, the Knot Atlas, SnapPy and Mathematica print for a link."""

import re
from collections.abc import Iterable
from typing import TypeAlias

from homqec.core.errors import InputError, integer, shorten

Rows: TypeAlias = list[list[int]]

_PLAIN = str.maketrans("\u2212\u2013₀₁₂₃₄₅₆₇₈₉\xa0", "--0123456789 ")
_WRAPPING = re.compile(r"^Out\[\d+\](//\w+)?[:=]|\\\r?\n|</?sub>|\$")


def tidy(text: str) -> str:
    """Without typographic signs, or the marks of a notebook or a web page."""
    return _WRAPPING.sub("", text.strip().translate(_PLAIN)).strip().removesuffix(";")


def rows_of(given: object, kind: str, names: str = "") -> Rows:
    """Lists of integers, from a list or from text in any brackets. A flat list is one row.

    `names` is a pattern for the words that may stand before a bracket.
    """
    if isinstance(given, str):
        body = re.sub(rf"(?:{names})\s*:?", " ", tidy(given)) if names else tidy(given)
        if stray := re.search(r"[^-+\d\s,;|\[\](){}]|\d{19}|[-+](?!\d)|(?<=\d)[-+]", body):
            raise InputError(f"Unexpected {stray[0]!r} in the {kind} {shorten(given)}.")
        if len(re.findall(r"[\[({]", body)) != len(re.findall(r"[\])}]", body)):
            raise InputError(f"The brackets of the {kind} {shorten(given)} do not pair up.")
        groups = (re.findall(r"-?\d+", group) for group in re.split(r"[\[\](){}|]", body))
        return [list(map(int, group)) for group in groups if group]
    if not isinstance(given, Iterable) or isinstance(given, set | frozenset | dict):
        raise InputError(f"A {kind} is a list of whole numbers in order, not {shorten(given)}.")
    items = list(given)
    if any(isinstance(item, Iterable) and not isinstance(item, str) for item in items):
        return [
            row
            for item in items
            for row in rows_of(item if isinstance(item, Iterable) else [item], kind)
        ]
    return [[integer(f"An entry of a {kind}", item) for item in items]] if items else []


def pd_rows(text: str) -> Rows:
    """The crossings of a PD code, also if written X1524, or X10,4,11,3, or one on each line."""

    def bracketed(found: re.Match[str]) -> str:
        labels = found[1] or found[2]
        return f"[{labels if ',' in labels else ','.join(labels)}]"

    body = re.sub(r"Subscript\[\s*X\s*,", "X[", tidy(text))
    body = re.sub(r"X_?(?:(\d+(?:, ?\d+){3}|\d+)|\{(\d+)\})", bracketed, body)
    if not re.search(r"[\[({]", body):
        body = re.sub(r"[;\n]", "|", body)
    if re.fullmatch(r"PD\[\s*Loop\[\d+\]\s*\]", body):
        return []
    if "-" in body:
        raise InputError(f"Unexpected '-' in the PD code {shorten(text)}.")
    return rows_of(body, "PD code", "PD|Link|X[_pm]?")


def dt_rows(given: object) -> Rows:
    """From numbers, or from SnapPy's letters such as DT[cacbca]."""
    letters = re.fullmatch(
        r"""(?:DT\s*[:\[]\s*)?['"]?([a-z]{3,}[a-zA-Z]*)(?:\.[01]+)?['"]?\]?""",
        tidy(given) if isinstance(given, str) else "",
    )
    if not letters:
        return rows_of(given, "DT code", "DTCode|DT")
    # The number of crossings, of components, of each one's labels, and then half of each label.
    values = [ord(c) - 96 if c.islower() else 64 - ord(c) for c in letters[1]]
    sizes, labels = values[2 : 2 + values[1]], values[2 + values[1] :]
    if not values[0] == sum(sizes) == len(labels) or min(sizes) < 1:
        raise InputError(f"The letters of the DT code {shorten(given)} do not fit their own count.")
    remaining = iter(labels)
    return [[2 * next(remaining) for _ in range(size)] for size in sizes]


def table_name(text: str) -> str | None:
    """A name as KnotInfo has it, from that, 3_{1}, or the Knot Atlas's Knot[3, 1] and the like."""
    if atlas := re.fullmatch(
        r"(Knot|Link)\[(\d+),(?:(Non)?(Alternating),)?(\d+)\]", text.replace(" ", "")
    ):
        kind = "n" if atlas[3] else "a" if atlas[4] else ""
        return f"{'L' if atlas[1] == 'Link' else ''}{atlas[2]}{kind}_{atlas[5]}"
    name = re.sub(r"_\{(\d+)\}", r"_\1", text)
    known = re.fullmatch(r"\d+[an]?_\d+|K?\d+[an]\d+|L\d+[an]_?\d+(\{[01,\s]*\})?", name)
    return name if known else None
