"""Which codes of a sweep are one family, and so have a threshold and a suppression factor.

A spec names its construction. Codes from files and matrices name none, and are judged by their
parameters: a family's distance grows with its length, and its checks stay alike.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from homqec.experiments.analysis.families import gathered
from homqec.experiments.plan.labels import Label

# These make a larger member of a family from a smaller one.
_ENLARGING = {"subdivide", "homological_product", "tensor_product"}
_FROM_DATA = {"load", "stabilizer", "subsystem", "surface", "single_sector"}
_DATA = re.compile(r"'[^']*'|\"[^\"]*\"|<[^>]*>|\b(True|False|None)\b")


class Relatives(NamedTuple):
    name: str
    members: list[int]  # Indices of the codes.
    has_sizes: bool  # Two distances or more.


def _names(spec: str) -> list[str]:
    """Of the constructions in a spec, outermost first."""
    words = re.findall(r"\b[^\W\d]\w*\b(?!=)", _DATA.sub("", spec))
    return [word for word in dict.fromkeys(words) if word not in _ENLARGING]


def _construction(spec: str, called: set[str]) -> str:
    """Empty for a code that was given as data. `called` are the names within the sweep's calls."""
    names = _names(spec)
    is_data = set(names) <= _FROM_DATA if "(" in spec else spec not in called
    return "" if is_data else " of ".join(names)


def _pattern(spec: str) -> str:
    """A file's name or a code's, without its numbers."""
    return re.sub(r"\b(code_|data )[0-9a-f]+\b|\d+", "#", spec)


def _never_falls(values: Iterable[float | None]) -> bool:
    return all((a or 0) <= (b or 0) for a, b in itertools.pairwise(values))


def _is_family(codes: Sequence[Label], is_constructed: bool) -> bool:
    codes = sorted(codes, key=lambda code: (code.n or 0, code.d or 0))
    pairs = list(itertools.pairwise(codes))
    grows = all((a.d_lower or a.d or 0) <= (b.d or 0) for a, b in pairs)
    has_one_weight = len({code.weight for code in codes}) == 1
    if is_constructed:
        return grows or has_one_weight
    if len({_pattern(str(code.code)) for code in codes}) == 1:
        is_steady = _never_falls(c.weight for c in codes) and _never_falls(c.k for c in codes)
        return grows and (has_one_weight or is_steady)
    has_regular_k = len({c.k for c in codes}) == 1 or all((a.k or 0) < (b.k or 0) for a, b in pairs)
    return grows and has_one_weight and has_regular_k and len({c.d for c in codes}) == len(codes)


def relatives(codes: Sequence[Label]) -> list[Relatives]:
    """Every code once. One without relatives is a family of its own."""
    specs = [str(code.code) for code in codes]
    called = {name for spec in specs if "(" in spec for name in _names(spec)}
    constructions = [_construction(spec, called) for spec in specs]
    found = []
    for alike in gathered(range(len(codes)), constructions.__getitem__):
        name = constructions[alike[0]]
        is_whole = name or _is_family([codes[index] for index in alike], False)
        for own in [alike] if is_whole else gathered(alike, lambda index: _pattern(specs[index])):
            if _is_family([codes[index] for index in own], bool(name)):
                has_sizes = len({codes[index].d for index in own}) > 1
                found.append(Relatives(name or _pattern(specs[own[0]]), own, has_sizes))
            else:
                found += [Relatives(specs[index], [index], False) for index in own]
    return found
