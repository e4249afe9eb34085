"""Stabiliser and subsystem codes that need not be CSS."""

import hashlib
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.codes import logicals
from homqec.codes.css import CSSCode, Structure, require_size
from homqec.codes.spelling.generators import Generators, listed, of_value
from homqec.codes.spelling.logicals import among, beside
from homqec.core.errors import InputError, TooLargeError, shorten
from homqec.core.notebooks import html_table

MAX_QUBITS = 25_000  # Elimination runs over twice as many columns.
_MOST_LIGHTENED = 2_000


def _symplectic(given: Generators, name: str) -> gf2.Matrix:
    rows = of_value(given, name)
    if rows.shape[1] % 2 or not rows.shape[1]:
        raise InputError(
            f"The matrix of {name} has {rows.shape[1]} columns. It needs the X part on the n "
            "qubits and then the Z part: 2n columns."
        )
    require_qubits("The code", rows.shape[1] // 2)
    require_size("The code", 1, rows.shape[0])
    return rows


def _given(generators: Generators, n: int, lx: Generators, lz: Generators) -> logicals.Given:
    return among(generators, n, None).joined(beside(generators, n, None, lx, lz))


def require_qubits(what: str, qubits: int) -> None:
    if qubits > MAX_QUBITS:
        raise TooLargeError(
            f"{what} would have {qubits:,} qubits; outside CSS codes the limit is {MAX_QUBITS:,}."
        )


def _sides(rows: gf2.Matrix) -> tuple[gf2.Matrix, gf2.Matrix] | None:
    """Generators of X alone and of Z alone for the same group, if it has such."""
    x, z = paulis.halves(rows)
    has_x, has_z = gf2.row_weights(x) > 0, gf2.row_weights(z) > 0
    if not (has_x & has_z).any():
        return x[has_x], z[has_z]
    if gf2.rank(x) + gf2.rank(z) > gf2.rank(rows):
        return None
    x, z = x[has_x], z[has_z]
    return x[gf2.distinct_rows(x)[0]], z[gf2.distinct_rows(z)[0]]


class PauliCode:
    """What stabiliser and subsystem codes share.

    Operators are SciPy CSR matrices of uint8 with rows (x | z) of length 2n; signs are ignored.
    Row i of `lx` anticommutes with row i of `lz` alone, and both commute with all `gauges`.
    """

    def __init__(
        self, stabilizers: gf2.Matrix, gauges: gf2.Matrix, given: logicals.Given, spec: str | None
    ) -> None:
        self.stabilizers: gf2.Matrix = stabilizers
        self.gauges: gf2.Matrix = gauges
        self.n: int = gauges.shape[1] // 2
        self.structure = Structure()
        # Like `structure`, these two are not public. The second is None for the default operators.
        self.given_logicals: logicals.Given = given.symplectic(self.n)
        self.logicals_id: str | None = None
        if given.sides:
            self._keep_logicals()
        self.spec: str = spec or f"code_{self.fingerprint[:8]}"

    def _keep_logicals(self) -> None:
        default = self._logicals
        kind = "stabiliser" if self.gauges is self.stabilizers else "gauge generator"
        basis = sparse.vstack(default, format="csr")
        self._logicals = logicals.completed(self.given_logicals, basis, self.gauges, kind)
        self.logicals_id = logicals.digest(self._logicals, default)

    @cached_property
    def fingerprint(self) -> str:
        checks = ("pauli", self.n, gf2.supports(self.stabilizers), gf2.supports(self.gauges))
        return hashlib.sha256(f"{checks}{self.logicals_id or ''}".encode()).hexdigest()

    @cached_property
    def _logicals(self) -> tuple[gf2.Matrix, gf2.Matrix]:
        if frame := self.structure.frame:
            both = paulis.exchanged(paulis.of_css(frame.parent.lx, frame.parent.lz), frame.turned)
            return both[: frame.parent.k], both[frame.parent.k :]
        # Stabilisers can clear any operator off their pivots. With the Z columns first among the
        # others, the operators of Z alone come first in the kernel, and so become `lz`.
        others = np.setdiff1d(np.arange(2 * self.n), gf2.echelon(self.stabilizers)[1])[::-1]
        kernel = gf2.null_space(paulis.exchanged(self.gauges)[:, others])
        return paulis.paired(gf2.multiply(kernel, gf2.identity(2 * self.n)[others]))

    @property
    def lx(self) -> gf2.Matrix:
        """The logical X operators, shape (k, 2n)."""
        return self._logicals[0]

    @property
    def lz(self) -> gf2.Matrix:
        """The logical Z operators, shape (k, 2n)."""
        return self._logicals[1]

    @property
    def k(self) -> int:
        return int(self.lx.shape[0])

    @cached_property
    def gauge(self) -> int:
        """The number of gauge qubits."""
        return self.n - self.k - gf2.rank(self.stabilizers)

    @cached_property
    def css_sides(self) -> tuple[gf2.Matrix, gf2.Matrix] | None:
        """X and Z generators of the gauge group, if it is CSS. Not public."""
        return _sides(self.gauges)

    def simplest(self) -> "Code":
        """The same code in the narrowest class that holds it. Not public."""
        if self.structure.frame or (isinstance(self, SubsystemCode) and self.gauge):
            return self
        if self.css_sides and (given := self.given_logicals.css(self.n)):
            return CSSCode(*self.css_sides, lx=given.lx, lz=given.lz, spec=self.spec)
        if isinstance(self, StabilizerCode):
            return self
        lx, lz = self.given_logicals
        return StabilizerCode(self.gauges, lx=lx, lz=lz, spec=self.spec)

    def __repr__(self) -> str:
        gauge = f", {self.gauge} gauge qubits" if self.gauge else ""
        return f"<{type(self).__name__} {self.spec}: [[{self.n},{self.k}]]{gauge}>"

    def _repr_html_(self) -> str:
        sizes = {"n": self.n, "k": self.k, "gauge qubits": self.gauge or None}
        heaviest = paulis.weights(self.gauges).max(initial=0)
        return html_table(
            self.spec, sizes | {"generators": self.gauges.shape[0], "weight": heaviest}
        )


class StabilizerCode(PauliCode):
    """A code from commuting Pauli strings, or from a matrix with rows (x | z).

    Generators may be dependent. `stabilizers`, `lx` and `lz` are SciPy CSR matrices with such rows.
    To choose the logical operators, give `lx`, `lz` or both, spelled as the generators may be.

    >>> code = StabilizerCode(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"])
    >>> code.n, code.k
    (5, 1)
    """

    def __init__(
        self,
        stabilizers: Generators,
        *,
        lx: Generators = None,
        lz: Generators = None,
        spec: str | None = None,
    ) -> None:
        stabilizers = listed(stabilizers)
        rows = _symplectic(stabilizers, "stabilizers")
        if (odd := sparse.triu(paulis.clashes(rows, rows))).nnz:
            pair = [int(odd.row[0]), int(odd.col[0])]
            one, other = map(shorten, paulis.strings(rows[pair]))
            raise InputError(
                f"The stabilizers do not commute: generators {pair[0]} and {pair[1]} (counted from "
                f"0), {one} and {other}, anticommute. Pairs that clash: {odd.nnz}. If these are "
                "gauge generators, use subsystem(...); for columns x1 z1 x2 z2 ..., use "
                "stabilizer(..., notation='interleaved')."
            )
        super().__init__(rows, rows, _given(stabilizers, rows.shape[1] // 2, lx, lz), spec)


class SubsystemCode(PauliCode):
    """A code from its gauge generators, which need not commute, given as for `StabilizerCode`.

    `stabilizers` generate the centre of the gauge group, and each gets a detector. Light
    ones decode better; they are found if left out. `lx` and `lz` are bare logical operators,
    which may be given too.

    >>> code = SubsystemCode(["XXII", "IIXX", "ZIZI", "IZIZ"])
    >>> code.n, code.k, code.gauge
    (4, 1, 1)
    """

    def __init__(
        self,
        gauges: Generators,
        *,
        stabilizers: Generators = None,
        lx: Generators = None,
        lz: Generators = None,
        spec: str | None = None,
    ) -> None:
        gauges, stabilizers = listed(gauges), listed(stabilizers)
        rows = _symplectic(gauges, "gauges")
        if stabilizers is None:
            checks = centre(rows, rows)
            checks = paulis.lightened(checks) if checks.shape[0] <= _MOST_LIGHTENED else checks
        else:
            checks = _symplectic(stabilizers, "stabilizers")
            _require_centre(checks, rows)
        n = rows.shape[1] // 2
        given = _given(gauges, n, lx, lz).joined(among(stabilizers, n, None))
        super().__init__(checks, rows, given, spec)


def as_stabilizer_code(code: CSSCode) -> StabilizerCode:
    """The same code with rows (x | z), and with the logical operators that it was given."""
    lx, lz = (code.lx, code.lz) if code.given_logicals.sides else (None, None)
    return StabilizerCode(paulis.of_css(code.hx, code.hz), lx=lx, lz=lz, spec=code.spec)


def centre(candidates: gf2.Matrix, gauges: gf2.Matrix) -> gf2.Matrix:
    """Independent products of `candidates` that commute with all `gauges`."""
    odd = paulis.clashes(gauges, candidates)
    products = gf2.multiply(gf2.null_space(odd[gf2.row_weights(odd) > 0]), candidates)
    products = products[np.argsort(paulis.weights(products), kind="stable")]
    products = products[gf2.row_weights(products) > 0]
    return products[gf2.echelon(products[:, np.unique(products.indices)].T)[1]]


def _require_centre(stabilizers: gf2.Matrix, gauges: gf2.Matrix) -> None:
    if stabilizers.shape[1] != gauges.shape[1]:
        raise InputError("The stabilizers and the gauges are on different numbers of qubits.")
    if (odd := paulis.clashes(stabilizers, gauges).tocoo()).nnz:
        raise InputError(
            f"Stabilizer {odd.row[0]} and gauge generator {odd.col[0]} (counted from 0) do not "
            "commute."
        )
    rank = gf2.rank(gauges)
    if gf2.rank(sparse.vstack([gauges, stabilizers])) > rank:
        raise InputError("Some stabilizer is no product of the gauge generators.")
    if missing := rank - gf2.rank(paulis.clashes(gauges, gauges)) - gf2.rank(stabilizers):
        raise InputError(f"The gauge group has {missing} more independent stabilizer(s).")


Code: TypeAlias = CSSCode | PauliCode


def symplectic(code: Code) -> tuple[gf2.Matrix, gf2.Matrix, gf2.Matrix]:
    """The stabilisers, `lx` and `lz` of any code, as rows (x | z)."""
    if not isinstance(code, CSSCode):
        return code.stabilizers, code.lx, code.lz
    logical = paulis.of_css(code.lx, code.lz)
    return paulis.of_css(code.hx, code.hz), logical[: code.k], logical[code.k :]
