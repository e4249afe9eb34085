"""The text of `homqec codes`."""

import inspect
import textwrap

from homqec.codes.css import MAX_QUBITS
from homqec.codes.families.hyperbolic import Tiling, catalogue
from homqec.codes.registry import FAMILIES
from homqec.core.spec import usage


def describe_families() -> str:
    tilings = [Tiling(kind, int(a), int(b)) for kind, a, b in map(str.split, catalogue())]
    lines = []
    for name, factory in sorted(FAMILIES.factories.items()):
        summary = " ".join((inspect.getdoc(factory) or "").partition("\n\n")[0].split())
        notes = [summary] + [
            f"({tiling.first}, {tiling.second}): n = {', '.join(map(str, tiling.sizes()))}"
            for tiling in tilings
            if name == f"hyperbolic_{tiling.kind}"
        ]
        lines.append(usage(factory))
        lines += [
            textwrap.fill(note, 96, initial_indent="    ", subsequent_indent="    ")
            for note in notes
        ]
    lines.append(
        f"\nCodes have at most {MAX_QUBITS:,} qubits. Other hyperbolic types list their sizes "
        "when n is left out."
    )
    return "\n".join(lines)
