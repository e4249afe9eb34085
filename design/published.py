"""Rounds that papers give gate for gate, for hardware with CX and with resets and readouts in X.

Bicycle codes with three terms in each polynomial have the eight layers of Bravyi et al.,
"High-threshold and low-overhead fault-tolerant quantum memory". Square lattices have six: those of
Fowler, Mariantoni, Martinis and Cleland, "Surface codes: towards practical large-scale quantum
computation", and if rotated those of Tomita and Svore, "Low-distance surface codes under realistic
quantum noise".
"""

from homqec.circuits.timetable import GateSet, Layers, ScheduledCheck, Timetable
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError

_SQUARE_LAYERS = 4  # A slanted torus has an order in six, which is no paper's.


def _gate_layers(code: Code) -> tuple[Layers, Layers] | None:
    """Of the X checks and of the Z checks."""
    if not isinstance(code, CSSCode):
        return None
    if (lattice := code.structure.lattice) is None:
        return code.structure.layers
    used = {layer for gates in lattice.x_layers + lattice.z_layers for layer in gates.values()}
    return (lattice.x_layers, lattice.z_layers) if len(used) == _SQUARE_LAYERS else None


def has_published(code: Code, gates: GateSet) -> bool:
    return gates.gate == "cx" and gates.native_x and _gate_layers(code) is not None


def published_timetable(code: Code, gates: GateSet) -> Timetable:
    """The ancillas of a kind are reset together just before their gates, and read just after."""
    if (sides := _gate_layers(code)) is None:
        raise InputError(
            f'No schedule "published" is known for {code.spec}. There is one for toric, planar and '
            "rotated surface codes, and for bicycle codes with three terms in each polynomial, "
            "when their family builds them."
        )
    if not has_published(code, gates):
        raise InputError(
            f'The schedule "published" of {code.spec} has CX gates, and resets and measures in X. '
            "Use the noise uniform."
        )
    checks = []
    for letter, side in zip("XZ", sides, strict=True):
        used = {layer for layers in side for layer in layers.values()}
        for layers in filter(None, side):
            check, ends = dict.fromkeys(sorted(layers), letter), (min(used) - 1, max(used) + 1)
            checks.append(ScheduledCheck(check, dict(sorted(layers.items())), *ends, letter == "X"))
    first = min(check.reset for check in checks)
    period = max(check.read + 1 - check.reset for check in checks)
    return Timetable(tuple(check.shifted(-first) for check in checks), period, gates)
