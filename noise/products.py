"""Measurements of Pauli products, and the noise that they get."""

import itertools

import stim

from homqec.noise.text import channel, line

PRODUCT_GATES = ("MPP", "MXX", "MYY", "MZZ")
_CASES = list(itertools.product("IXYZ", "IXYZ", "IX"))[1:]  # The last letter flips the result.


def joined(groups: list[list[stim.GateTarget]], name: str) -> list[stim.GateTarget]:
    """The targets of an instruction with these groups."""
    if name != "MPP":
        return [target for group in groups for target in group]
    star = stim.target_combiner()
    return [target for group in groups for target in [t for x in group for t in (star, x)][1:]]


def supports(item: stim.CircuitInstruction) -> list[list[int]]:
    return [list(dict.fromkeys(t.qubit_value for t in group)) for group in item.target_groups()]


def flipped(item: stim.CircuitInstruction, rate: float) -> str:
    """With its results flipped at that rate, independently of any flip that they have."""
    known = sum(item.gate_args_copy())
    return line(item, [known + rate - 2 * known * rate] if rate else None)


def _product(item: stim.CircuitInstruction, group: list[stim.GateTarget]) -> list[stim.GateTarget]:
    if item.name == "MPP":
        return group
    return [stim.target_pauli(t.value, item.name[1], t.is_inverted_result_target) for t in group]


def with_correlated_errors(item: stim.CircuitInstruction, p: float, spare: int) -> list[str]:
    """With the chance p, a pair gets one of the 32 choices of two Paulis and a flip of its result.

    The flip is carried by a spare qubit that joins the product. Putting the Paulis before the
    measurement only renames the 32, which are equally likely.
    """
    each, lines = (1 - (1 - p) ** (1 / 16)) / 2, []
    for group, qubits in zip(item.target_groups(), supports(item), strict=True):
        product = _product(item, group)
        if p and len(qubits) == 2:
            lines.append(f"R {spare}")
            for letters in _CASES:
                flips = zip(letters, (*qubits, spare), strict=True)
                lines += channel("E", [each], " ".join(f"{a}{q}" for a, q in flips if a != "I"))
            product = [*product, stim.target_z(spare)]
        measuring = stim.CircuitInstruction(
            "MPP", joined([product], "MPP"), item.gate_args_copy(), tag=item.tag
        )
        lines.append(flipped(measuring, p / 2 if len(qubits) < 2 else 0))
    return lines
