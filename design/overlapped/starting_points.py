"""Lower bounds on the period, and assignments of layers for annealing to start from."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csgraph

from homqec.algebra import gf2
from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import GateSet, Layers, Timetable
from homqec.core.jit import Array
from homqec.design.lockstep.coloring import color_edges
from homqec.noise.description import Hardware


@dataclass(frozen=True, order=True)
class RoundForm:
    """What is settled before annealing."""

    period: int
    x_basis_letters: str  # Checks with such a first letter start with an X-basis ancilla.
    is_aligned: bool  # Whether all ancillas are reset together and read together.


@dataclass(frozen=True)
class Assignment:
    """The variables of annealing, for the representatives of the orbits of checks."""

    form: RoundForm
    layers: Array  # (gates,). Where aligned, 0 is the first that all ancillas have free.
    x_basis: Array  # (checks,): 0 or 1
    risk: float = np.inf
    movable: Array | None = None  # The checks that annealing from here may change, if not all.

    @staticmethod
    def initial(checks: list[Pauli], form: RoundForm, layers: list[Array]) -> "Assignment":
        x_basis = [first_letter(check) in form.x_basis_letters for check in checks]
        return Assignment(form, np.concatenate(layers), np.array(x_basis, dtype=np.int64))

    @staticmethod
    def of(table: Timetable) -> "Assignment":
        layers = np.array([m.layers[qubit] for m in table.measurements for qubit in m.check])
        x_basis = np.array([m.x_basis for m in table.measurements], dtype=np.int64)
        form = RoundForm(table.period, "", table.is_aligned)
        return Assignment(form, layers - layers.min(), x_basis)

    def lengthened(self, layers: int) -> "Assignment":
        """With so many empty layers at the end of each period, which keeps it valid."""
        form = replace(self.form, period=self.form.period + layers)
        return Assignment(
            form, self.layers + self.layers // self.form.period * layers, self.x_basis
        )


def first_letter(check: Pauli) -> str:
    return next(iter(check.values()))


def shortest_forms(checks: list[Pauli], gates: GateSet, hardware: Hardware) -> list[RoundForm]:
    """For each choice of the ancillas' bases, the period that the busiest qubit needs."""
    # Overlapping the rounds saves about four layers, and makes every layer one of waiting.
    must_align = hardware.wait * max(map(len, checks)) > 4 * hardware.idle
    choices = ["", "XYZ"] if gates.controls_any else ["", "X", "Z"]
    choices = choices[1:2] if gates.native_x else choices
    # With resets in X, a lattice's round may be as short when aligned, and then has shorter ends.
    alignments = {must_align, must_align or (gates.native_x and max(map(len, checks)) <= 4)}
    choices, forms = ["XYZ"] if gates.ancillas_control else choices, []
    for letters, is_aligned in itertools.product(choices, sorted(alignments)):
        frames_on_qubit, period = defaultdict(list), 0
        for check in checks:
            x_basis = first_letter(check) in letters
            period = max(period, len(check) + (2 * gates.margin if x_basis or is_aligned else 2))
            for qubit, letter in check.items():
                frames_on_qubit[qubit].append(gates.couplings[x_basis][letter].frame)
        for frames in frames_on_qubit.values():
            kinds = len(set(frames))  # With several, each takes a layer for its basis change.
            others = kinds - 1 + 2 * gates.margin if is_aligned else kinds * (kinds > 1)
            period = max(period, len(frames) + others)
        forms.append(RoundForm(period, letters, is_aligned))
    return forms


def random_start(checks: list[Pauli], form: RoundForm, margin: int, seed: int) -> Assignment:
    """Each check's gates in a random order, with the Z checks half a round after the others."""
    random, period, layers = np.random.default_rng(seed), form.period, []
    for check in checks:
        is_late = first_letter(check) == "Z"
        offset = period // 2 * (1 + is_late) + (period - len(check)) // 2
        if form.is_aligned:
            offset = is_late * (period - 2 * margin - len(check))
        layers.append(random.permutation(len(check)) + offset)
    return Assignment.initial(checks, form, layers)


def _right_half(checks: list[Pauli], n: int) -> Array | None:
    """bool (n,), such that X and Z checks that share two qubits share one of each half.

    Bicycle codes, hypergraph products and square lattices have such halves.
    """
    z_checks_on, pairs = defaultdict(list), []
    for index, check in enumerate(checks):
        for qubit in check if first_letter(check) == "Z" else ():
            z_checks_on[qubit].append(index)
    for check in (check for check in checks if first_letter(check) == "X"):
        shared = defaultdict(list)
        for qubit in check:
            for index in z_checks_on[qubit]:
                shared[index].append(qubit)
        pairs += [qubits for qubits in shared.values() if len(qubits) == 2]
    if not pairs:
        return None
    # The graph of pairs is bipartite unless its double cover connects a qubit to its own copy.
    edges = gf2.from_supports(np.concatenate([np.add(pairs, [0, n]), np.add(pairs, [n, 0])]), 2 * n)
    component, of_copy = csgraph.connected_components(edges.T.astype(int) @ edges)[1].reshape(2, n)
    return None if (component == of_copy).any() else np.asarray(component > of_copy)


def left_right_start(checks: list[Pauli], n: int, form: RoundForm) -> Assignment | None:
    """Each check meets its left qubits and then its right ones, the Z checks half a period later.

    This is the left-right circuit of Strikis, Browne and Beverland, if the code has two such
    halves. It fills the shortest period, which annealing from a random start seldom does.
    """
    if (is_right := _right_half(checks, n)) is None:
        return None
    gates: Layers = [{} for _ in checks]
    for letter, offset in (("X", form.period // 2), ("Z", form.period // 2 * 2)):
        rows = [row for row, check in enumerate(checks) if first_letter(check) == letter]
        for half in (False, True):
            supports = [[qubit for qubit in checks[row] if is_right[qubit] == half] for row in rows]
            colors = color_edges(gf2.from_supports(supports, n))
            for row, colored in zip(rows, colors, strict=True):
                gates[row] |= {qubit: offset + color for qubit, color in colored.items()}
            offset += 1 + max(itertools.chain(*(c.values() for c in colors)), default=-1)
    layers = [np.array([gates[row][qubit] for qubit in check]) for row, check in enumerate(checks)]
    for span in layers:  # Gates that do not fit into the period are closed up, in the same order.
        if np.ptp(span) >= form.period - 2 or span.max() >= 2 * form.period:
            span[:] = min(span.min(), form.period) + np.argsort(np.argsort(span))
    return Assignment.initial(checks, form, layers)
