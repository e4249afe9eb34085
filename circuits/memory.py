"""A memory experiment as a list of fragments, for any kind of code and of schedule."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import stim

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.compile import compile_circuit
from homqec.circuits.fragments import ends
from homqec.circuits.fragments.fragment import Fragment, Place, needing_frames
from homqec.circuits.fragments.gauges import GaugeOrder, gauge_flows, gauge_layers
from homqec.circuits.fragments.rounds import Block, ancilla_round, data_noise, direct_round
from homqec.circuits.placement import Repeat, Steps
from homqec.circuits.timetable import GATES, Timetable, listed_checks
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.core.lazy import importing


@dataclass(frozen=True)
class Memory:
    """All but the timetable. The fields are those of `memory_circuit`, once checked."""

    code: Code
    rounds: int
    basis: str
    all_detectors: bool
    extraction: str
    gauges: GaugeOrder | None = None  # Where the stabilisers come from gauge measurements.
    native_x: bool = False  # Whether the hardware resets and measures in X.

    @property
    def needs_timetable(self) -> bool:
        return self.extraction in GATES and not self.gauges

    @property
    def observables(self) -> list[Pauli]:
        code, letters = self.code, "ZX" if self.basis == "both" else self.basis.upper()
        sides = [(letter, code.lz if letter == "Z" else code.lx) for letter in letters]
        if not isinstance(code, CSSCode):
            return [operator for _, side in sides for operator in paulis.letters(side)]
        return [dict.fromkeys(row, letter) for letter, side in sides for row in gf2.supports(side)]

    def _qubit_basis(self) -> Pauli | None:
        """The basis of each data qubit, if the logical one can be read qubit by qubit."""
        frame, is_css = self.code.structure.frame, isinstance(self.code, CSSCode)
        if self.basis == "both" or self.gauges or not (is_css or frame):
            return None
        letter, other = "ZX" if self.basis == "z" else "XZ"
        exchanged = frame.turned.tolist() if frame else []
        return dict.fromkeys(range(self.code.n), letter) | dict.fromkeys(exchanged, other)

    def is_on_a_lattice(self, table: Timetable | None) -> bool:
        """Whether its qubits' coordinates are true places."""
        code, listed = self.code, listed_checks(self.code)
        lattice = (code.structure.frame.parent if code.structure.frame else code).structure.lattice
        return bool(lattice and table and all(check in listed for check in table.checks))

    def _block(self, table: Timetable | None, basis: Pauli | None) -> tuple[Block, list[Place]]:
        """With the places of its data qubits and then of its checks."""
        code, listed = self.code, listed_checks(self.code)
        is_css = isinstance(code, CSSCode)
        tracked = None if self.all_detectors else basis
        if table and not table.is_lockstep:
            row_of = {frozenset(check.items()): row for row, check in enumerate(listed)}
            checks = table.checks
            places = _places(code, [row_of.get(frozenset(check.items()), -1) for check in checks])
        else:
            rows = [row for row, check in enumerate(listed) if check]
            if tracked and is_css and not table:  # The checks of the other kind would do nothing.
                rows, tracked = [row for row in rows if ends.is_fixed(listed[row], tracked)], None
            checks = [listed[row] for row in rows]
            places = _places(code, rows if is_css else list(range(len(listed))))
            if not is_css:  # An empty check keeps its place on the grid.
                places[code.n :] = [places[code.n + row] for row in rows]
        detectors = {
            index: places[code.n + index]
            for index, check in enumerate(checks)
            if not tracked or ends.is_fixed(check, tracked)
        }
        return Block(code.n, checks, detectors, dict(enumerate(self.observables))), places

    def _round(self, block: Block, table: Timetable | None, places: list[Place]) -> list[Fragment]:
        strike = [data_noise(block.n)] if self.extraction in ("direct", "final") else []
        if self.gauges:
            layers = gauge_layers(block.n, self.gauges, in_pairs=self.extraction == "pairs")
            flows = gauge_flows(block, self.gauges, places, layers.duration - 1)
            return [*strike, replace(layers, flows=flows)]
        if table:
            return [ancilla_round(block, table, first_ancilla=block.n)]
        return strike if self.extraction == "final" else [*strike, direct_round(block, False)]

    def _between_perfect_rounds(
        self, block: Block, table: Timetable | None, rounds: Repeat
    ) -> Steps:
        is_css, steps = isinstance(self.code, CSSCode), list[Fragment | Repeat]([rounds])
        if table and table.is_lockstep and not is_css:
            # These rounds begin and end with the basis changes of the data, which are noisy.
            steps.insert(0, Fragment(0, frames=needing_frames([(range(block.n), 0, "Z", 1)])))
        elif table:
            before, after = ends.margins(block.n, table, rounds.fragments[0])
            steps = [before, rounds, after]
        perfect = direct_round(block, perfect=True)
        # Unless a CSS code's rounds overlap, its detectors count the first one as round 0.
        counts = is_css and (not table or table.is_lockstep)
        return [perfect if counts else replace(perfect, rounds=0), *steps, perfect]

    def steps(self, table: Timetable | None) -> tuple[Steps, list[Place]]:
        """And the places of the qubits."""
        n, basis = self.code.n, self._qubit_basis()
        block, places = self._block(table, basis)
        rounds = Repeat(self._round(block, table, places), self.rounds)
        places = places if table else places[:n]
        if not basis or not (table or isinstance(self.code, CSSCode)):
            opening, closing = ends.probes(block)
            return [opening, *self._between_perfect_rounds(block, table, rounds), closing], places
        steps: Steps = [rounds]
        if self.all_detectors and not table:  # Else the other kind would miss the first noise.
            steps = self._between_perfect_rounds(block, table, rounds)
        if table and table.is_lockstep and self.rounds > 1:
            # A qubit in no check waits without a basis change, from the first round to the last.
            start, alone = -table.period, sorted(set(basis).difference(*block.checks))
            steps.append(Fragment(0, frames=needing_frames([(alone, start, "Z", start + 1)])))
        return [
            ends.preparation(block, basis, table),
            *steps,
            ends.readout(block, basis, table),
        ], places

    def last_detectors(self, table: Timetable | None) -> Iterator[tuple[list[Pauli], int]]:
        """The checks that see errors after the last gates, in the order of their detectors, and how
        many detectors follow those: at the readout, or else in one of the two last rounds.
        """
        basis = self._qubit_basis()
        block = self._block(table, basis)[0]
        checks = [block.checks[index] for index in block.detectors]
        fixed = [check for check in checks if basis and ends.is_fixed(check, basis)]
        yield fixed, 0
        yield from ((checks, a + b) for a in (0, len(checks)) for b in (0, len(fixed)))

    def period(self, table: Timetable | None) -> int:
        """Empty layers take no time, and a lockstep round may have some."""
        if table and not table.is_lockstep:
            return table.period
        shorter, longer = (replace(self, rounds=count).circuit(table).num_ticks for count in (1, 2))
        return int(longer - shorter)

    def circuit(self, table: Timetable | None) -> stim.Circuit:
        with importing():  # Like an import, it makes many objects and no garbage.
            return compile_circuit(*self.steps(table))


def _places(code: Code, rows: list[int]) -> list[Place]:
    """Of the qubits and then of those listed checks: on the code's lattice and in its colours.

    A row of -1 is a check that the code does not list; everything is then on a made-up grid.
    """
    count, frame = code.n + len(rows), code.structure.frame
    width = math.isqrt(count)
    places: list[Place] = [(index % width, index // width) for index in range(count)]
    if -1 in rows:
        return places
    if lattice := (frame.parent if frame else code).structure.lattice:
        faces = lattice.x_checks.tolist() + lattice.z_checks.tolist()
        places = [*lattice.qubits.tolist(), *(faces[row] for row in rows)]
    if isinstance(code, CSSCode) and (colors := code.face_colors) is not None:
        for index, row in enumerate(rows, code.n):  # Chromobius's convention.
            is_z, face = divmod(row, len(colors))
            places[index] = (*places[index], int(colors[face]) + 3 * is_z)
    return places
