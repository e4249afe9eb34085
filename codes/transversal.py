"""Transversal CNOT, H and S: whether a code has them, and what they do."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import stim
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.codes.css import CSSCode
from homqec.codes.families.blocks import direct_sum
from homqec.codes.identity import cache_key
from homqec.codes.stabilizers import Code, symplectic
from homqec.core.errors import InputError

NAMES = ("cnot", "h", "s")
_LACKING = {
    "cnot": "a CNOT on each pair of qubits keeps only the checks of a CSS code",
    "h": "with X and Z exchanged, its checks are not all stabilisers",
    "s": "with X turned into Y, its checks are not all stabilisers",
}


def _solve(rows: gf2.Matrix, wanted: gf2.Matrix) -> gf2.Matrix | None:
    """For each wanted row, the `rows` that sum to it."""
    count = rows.shape[0]
    reduced, pivots = gf2.echelon(sparse.vstack([rows, wanted]).T)
    if len(pivots) and pivots[-1] >= count:
        return None
    found = gf2.unpack(reduced, 0, count + np.arange(wanted.shape[0]))
    return gf2.multiply(found.T, gf2.identity(count)[pivots])


@dataclass(frozen=True)
class TransversalGate:
    code: Code  # For a CNOT, both blocks.
    gates: dict[str, list[int]]  # Stim's names, with their targets.

    @cached_property
    def _matrix(self) -> gf2.Matrix:
        """On rows (x | z). Without signs, each gate is its own inverse."""
        n, targets = self.code.n, self.gates
        if "H" in targets:
            return paulis.exchanged(gf2.identity(2 * n))
        controls, others = (np.array(targets.get("CX", [])[i::2], dtype=int) for i in (0, 1))
        sources, images = np.r_[controls, n + others], np.r_[others, n + controls]
        if "CX" not in targets:
            sources, images = np.arange(n), n + np.arange(n)
        return gf2.identity(2 * n) + gf2.from_entries(sources, images, (2 * n, 2 * n))

    def images(self, operators: list[Pauli]) -> list[Pauli]:
        rows = paulis.from_letters(operators, self.code.n)
        return paulis.letters(gf2.multiply(rows, self._matrix))

    def factors(self, checks: list[Pauli]) -> list[list[int]] | None:
        """For each check, the checks whose product is its image; None if there are none.

        Where the image, or else its part on each block and of each letter, is a check, they are
        those. So a detector across the gate has few results.
        """
        n, rows = self.code.n, paulis.from_letters(checks, self.code.n)
        images, hashes = gf2.multiply(rows, self._matrix), gf2.row_hashes(rows)
        if (solved := _solve(rows, images)) is None:
            return None
        found, columns = gf2.supports(solved), np.arange(2 * n)
        for part_of in (2 * columns // n, columns // n, 2 * (columns % n) // n, 0 * columns):
            parts = [gf2.on_columns(images, part_of == part) for part in np.unique(part_of)]
            places = np.array([gf2.places(hashes, gf2.row_hashes(part)) for part in parts]).T
            is_there = np.array([gf2.row_weights(part) > 0 for part in parts]).T
            for index in np.flatnonzero(((places >= 0) | ~is_there).all(axis=1)):
                found[index] = places[index, is_there[index]].tolist()
        return found

    def logical_action(self) -> dict[str, str]:
        """Such as X0: -Y0*Z1. The sign is given for CSS codes, whose checks have the value +1."""
        _, lx, lz = symplectic(self.code)
        k, logicals = self.code.k, sparse.vstack([lx, lz], format="csr")
        images = gf2.multiply(logicals, self._matrix)
        products = paulis.letters(paulis.clashes(images, sparse.vstack([lz, lx])))
        circuit = stim.Circuit(
            "\n".join(f"{g} {' '.join(map(str, q))}" for g, q in self.gates.items())
        )
        strings = [stim.PauliString(text) for text in paulis.strings(logicals)]
        action = {}
        for index, product in enumerate(products):
            rest = strings[index].after(circuit)
            for qubit, letter in product.items():
                x, z = strings[qubit], strings[k + qubit]
                rest *= {"X": x, "Z": z, "Y": 1j * x * z}[letter]
            # It is now a stabiliser, and X times Z on a qubit is -i Y.
            sign = rest.sign * 1j ** len(rest.pauli_indices("Y"))
            minus = "-" * (isinstance(self.code, CSSCode) and sign.real < 0)
            text = "*".join(f"{letter}{qubit}" for qubit, letter in product.items())
            action[f"{'XZ'[index // k]}{index % k}"] = minus + text
        return action


def _cnot(code: Code) -> TransversalGate:
    blocks = code.structure.blocks
    if not (blocks and cache_key(blocks[0]) == cache_key(blocks[1])):
        code = direct_sum(code, code)
    n, frame = code.n // 2, code.structure.blocks[0].structure.frame
    backwards = set(frame.turned.tolist() if frame else ())
    pairs = ((n + q, q) if q in backwards else (q, n + q) for q in range(n))
    return TransversalGate(code, {"CX": [qubit for pair in pairs for qubit in pair]})


def _phase(code: Code) -> TransversalGate:
    """S on some qubits and its inverse on the others, so that each X check keeps its sign."""
    inverted: list[int] = []
    if isinstance(code, CSSCode):
        halves = gf2.mod2(gf2.row_weights(code.hx)[None] // 2)
        solved = _solve(code.hx.T, halves)
        inverted = [] if solved is None else sorted(solved.indices.tolist())
    plain = sorted(set(range(code.n)) - set(inverted))
    return TransversalGate(code, {g: qs for g, qs in (("S", plain), ("S_DAG", inverted)) if qs})


def transversal_gate(code: Code, name: str) -> TransversalGate:
    """One of `NAMES`. A CNOT is between two copies of the code, or the equal blocks of a sum."""
    if code.gauge:
        raise InputError(f"Gates need a stabiliser code, and {code.spec} has gauge qubits.")
    if name == "h":
        gate = TransversalGate(code, {"H": list(range(code.n))})
    else:
        gate = _cnot(code) if name == "cnot" else _phase(code)
    if gate.factors(list(filter(None, paulis.letters(symplectic(gate.code)[0])))) is None:
        raise InputError(f"{code.spec} has no transversal {name.upper()}: {_LACKING[name]}.")
    return gate
