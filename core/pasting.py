"""Quoting what users paste into a spec, before Python's grammar can give it another meaning."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Protocol

_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_KEYWORD = re.compile(r"\s*([a-z_]+)\s*=(.*)", re.DOTALL)
_STRING = r"""(?:"[^"]*"|'[^']*')"""
_INTEGER = r"-?(?:0|[1-9]\d*)"
_ROW = rf"[\[(]\s*(?:{_INTEGER}\s*(?:,\s*|(?=[\])])))*[\])]"
_PLAIN_LIST = re.compile(rf"{_ROW}|[\[(]\s*(?:{_ROW}\s*(?:,\s*|(?=[\])])))+[\])]")
# The start of a list that goes on after a comma: a number, a crossing X..., or a flat row.
_UNFINISHED = re.compile(r"[-+\u2212\d\s|;]+|(?:Subscript\[|[XOU]).*|[\[({][^\[({]*", re.DOTALL)


class Vocabulary(Protocol):
    """What this needs of a registry of specs."""

    @property
    def factories(self) -> Mapping[str, Callable[..., object]]: ...

    @property
    def pasted(self) -> Mapping[str, bool]:
        """Parameters that take pasted text, and whether that is a list of rows."""

    def vocabulary_of(self, parameter: str) -> "Vocabulary": ...


def _arguments(body: str) -> list[str]:
    """Split at the commas outside brackets and quotes."""
    pieces, depth, start = [], 0, 0
    for mark in re.finditer(rf"{_STRING}|[\[\](){{}},]", body):
        if mark[0] in ("[", "(", "{"):
            depth += 1
        elif mark[0] in ("]", ")", "}"):
            depth -= 1
        elif mark[0] == "," and not depth:
            pieces.append(body[start : mark.start()])
            start = mark.end()
    return [*pieces, body[start:]] if body[start:].strip() else pieces


def _goes_on(piece: str, in_rows: bool) -> bool:
    bare = piece.strip()
    return bool(_UNFINISHED.fullmatch(bare)) and (in_rows or bare[0] not in "[({")


def _value(text: str, parameter: str, words: Vocabulary) -> str:
    inner, bare = words.vocabulary_of(parameter), text.strip()
    call = _CALL.fullmatch(bare)
    if (call and call[1] in inner.factories) or parameter not in inner.pasted:
        return quote_pasted(text, inner)
    is_plain = re.fullmatch(_STRING, bare) or _PLAIN_LIST.fullmatch(bare)
    return text if is_plain or not bare else repr(bare)


def quote_pasted(text: str, words: Vocabulary) -> str:
    """The spec, with each pasted argument as a string. Plain lists of integers stay as they are."""
    call = _CALL.fullmatch(text)
    if not call or call[1] not in words.factories:
        return text
    parameters = inspect.signature(words.factories[call[1]]).parameters
    pieces, names = _arguments(call[2]), list(parameters)
    written: list[str] = []
    while pieces:
        keyword = _KEYWORD.fullmatch(pieces[0])
        name = keyword[1] if keyword else names[len(written)] if len(written) < len(names) else ""
        value, pieces = keyword[2] if keyword else pieces[0], pieces[1:]
        pasted = words.vocabulary_of(name).pasted
        if name in pasted and _goes_on(value, pasted[name]):
            # It takes every piece up to the next keyword that no later parameter needs.
            named = [found[1] if (found := _KEYWORD.fullmatch(p)) else None for p in pieces]
            free = next((place for place, key in enumerate(named) if key), len(pieces))
            later = [] if keyword else names[len(written) + 1 :]
            needed = sum(
                parameters[n].default is inspect.Parameter.empty and n not in named for n in later
            )
            taken = max(free - needed, 0)
            value, pieces = ",".join([value, *pieces[:taken]]), pieces[taken:]
        written.append((f"{name}=" if keyword else "") + _value(value, name, words))
    return f"{call[1]}({','.join(written)})"
