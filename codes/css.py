"""CSS codes."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from homqec.algebra import gf2, paulis
from homqec.algebra.chain import ChainComplex
from homqec.codes import logicals
from homqec.codes.cells import CellComplex
from homqec.core.errors import InputError, TooLargeError, count_text
from homqec.core.jit import Array
from homqec.core.notebooks import html_table

if TYPE_CHECKING:
    from homqec.codes.stabilizers import Code

MAX_QUBITS = 50_000
MAX_CHECKS = 100_000
MAX_ENTRIES = 20_000_000


def require_size(what: str, qubits: int, checks: int = 0, *, at_least: bool = False) -> None:
    """Refuse a code past the limits, before anything is built."""
    for count, limit, unit in ((qubits, MAX_QUBITS, "qubits"), (checks, MAX_CHECKS, "checks")):
        if count > limit:
            amount = f"at least {count_text(count)}" if at_least else count_text(count)
            raise TooLargeError(
                f"{what} would have {amount} {unit}; the limit is {limit:,}. Choose a smaller one."
            )


def require_entries(what: str, entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise TooLargeError(
            f"{what} would have about {count_text(entries)} ones in its check matrices; the limit "
            f"is {MAX_ENTRIES:,}. Choose a smaller one."
        )


@dataclass(frozen=True)
class Theorem:
    """Published lower bounds on the two distances."""

    dx: int
    dz: int
    source: str


@dataclass(frozen=True)
class Lattice:
    """Places on a square lattice, and a gate order that is known to keep the distance.

    Coordinates have shape (count, 2). `x_layers[i][q]` is the layer in which X check i meets
    qubit q.
    """

    qubits: Array
    x_checks: Array
    z_checks: Array
    x_layers: list[dict[int, int]]
    z_layers: list[dict[int, int]]


@dataclass(frozen=True)
class Frame:
    """A code is this CSS one, with H on the qubits `turned`."""

    parent: "CSSCode"
    turned: Array


@dataclass(frozen=True)
class Graph:
    """For surgery: its vertices are an operator's qubits, and each edge gets a new qubit."""

    operator: paulis.Pauli
    edges: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Structure:
    """What a construction knows about its code beyond the checks. Not public."""

    theorem: Theorem | None = None
    symmetries: tuple[Array, ...] = ()  # Qubit permutations; checked before they are used.
    surface: CellComplex | None = None  # Its edges are the qubits.
    lattice: Lattice | None = None
    tiling: tuple[int, int, str] | None = None  # Two rotation orders, and the kind of code.
    parts: int = 1  # Into which each side of that tiling is cut.
    face_colors: Array | None = None
    edges: Array | None = None  # Of a colour code's graph, as pairs of qubits.
    layers: tuple[list[dict[int, int]], list[dict[int, int]]] | None = None  # As a lattice's.
    frame: Frame | None = None
    blocks: "tuple[Code, ...]" = ()  # Of a direct sum.
    graph: Graph | None = None  # Of a merged code.


class CSSCode:
    """A CSS code, from matrices of zeros and ones with a row for each check.

    Checks may be dependent. `hx`, `hz`, `lx` and `lz` are SciPy CSR matrices of uint8 with n
    columns, and `lx @ lz.T` is the identity modulo 2.

    Give `lx` and `lz`, with k rows each, to choose the logical operators. They are checked and
    kept, and a circuit's observables are their rows in order. Given one, its partners are found.

    >>> code = CSSCode([[1, 1, 1, 1]], [[1, 1, 1, 1]])
    >>> code.n, code.k
    (4, 2)
    >>> CSSCode(code.hx, code.hz, lz=[[1, 1, 0, 0], [1, 0, 1, 0]]).lx.toarray().tolist()
    [[1, 0, 1, 0], [0, 0, 1, 1]]
    """

    gauge = 0  # The number of gauge qubits.

    def __init__(
        self,
        hx: gf2.MatrixLike,
        hz: gf2.MatrixLike,
        *,
        lx: gf2.MatrixLike = None,
        lz: gf2.MatrixLike = None,
        spec: str | None = None,
    ) -> None:
        for side in (hx, hz):
            if len(getattr(side, "shape", ())) == 2:
                require_size("The code", side.shape[1], side.shape[0])
        self.hx: gf2.Matrix = gf2.binary(hx, "hx")
        self.hz: gf2.Matrix = gf2.binary(hz, "hz")
        self.n: int = self.hx.shape[1]
        if self.hz.shape[1] != self.n:
            raise InputError(
                f"hx has {self.n} columns and hz has {self.hz.shape[1]}; both need one column for "
                "each qubit."
            )
        if self.n == 0:
            raise InputError("A code needs at least one qubit.")
        require_size("The code", self.n, max(self.hx.shape[0], self.hz.shape[0]))
        self._require_commuting()
        given = logicals.Given(logicals.matrix(lx, "lx"), logicals.matrix(lz, "lz")).css(self.n)
        if given is None:
            raise InputError(
                "A CSS code's lx must be made of X alone, and its lz of Z alone. For other logical "
                "operators, give the checks as Pauli strings to stabilizer(..., lx=, lz=)."
            )
        # Like `structure`, these two are not public. The second is None for the default operators.
        self.given_logicals: logicals.Given = given
        self.logicals_id: str | None = None
        if given.sides:
            self._keep_logicals()
        self.spec: str = spec or f"code_{self.fingerprint[:8]}"
        self.structure = Structure()

    def _require_commuting(self) -> None:
        odd = gf2.multiply(self.hx, self.hz.T).tocoo()
        if odd.nnz:
            x_row, z_row = odd.row[0], odd.col[0]
            shared = np.intersect1d(self.hx[x_row].indices, self.hz[z_row].indices)
            raise InputError(
                f"The checks do not commute: row {x_row} of hx and row {z_row} of hz (counted from "
                f"0) share an odd number of qubits, {shared[:9].tolist()}. Pairs that clash: "
                f"{odd.nnz}. A CSS code needs hx @ hz.T = 0 mod 2."
            )

    def _keep_logicals(self) -> None:
        default, given = self._logicals, self.given_logicals.symplectic(self.n)
        checks = paulis.of_css(self.hx, self.hz)
        lx, lz = logicals.completed(given, paulis.of_css(*default), checks, "check")
        self._logicals = paulis.halves(lx)[0], paulis.halves(lz)[1]
        self.logicals_id = logicals.digest(self._logicals, default)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the checks and the logical operators. Like `structure`, it is not public."""
        checks = (self.n, gf2.supports(self.hx), gf2.supports(self.hz))
        return hashlib.sha256(f"{checks}{self.logicals_id or ''}".encode()).hexdigest()

    @cached_property
    def _logicals(self) -> tuple[gf2.Matrix, gf2.Matrix]:
        # Z stabilisers can clear any Z operator off their pivots, so the Z logicals are the kernel
        # of hx on the other qubits. Both bases are the identity on the k qubits that hold no pivot
        # and share no other qubit, which pairs them.
        z_rows, z_pivots = gf2.echelon(self.hz)
        others = np.setdiff1d(np.arange(self.n), z_pivots)
        x_rows, x_pivots = gf2.echelon(self.hx[:, others])
        free = np.setdiff1d(np.arange(len(others)), x_pivots)
        lx = gf2.kernel_vectors(z_rows, z_pivots, others[free], self.n)
        lz = gf2.kernel_vectors(x_rows, x_pivots, free, len(others))
        return lx, gf2.multiply(lz, gf2.identity(self.n)[others])

    @property
    def lx(self) -> gf2.Matrix:
        """The logical X operators, shape (k, n)."""
        return self._logicals[0]

    @property
    def lz(self) -> gf2.Matrix:
        """The logical Z operators, shape (k, n)."""
        return self._logicals[1]

    @property
    def k(self) -> int:
        return int(self.lx.shape[0])

    @property
    def face_colors(self) -> Array | None:
        """For a colour code, the colour (0, 1 or 2) of each row of `hx` and `hz`."""
        return self.structure.face_colors

    def __repr__(self) -> str:
        return f"<CSSCode {self.spec}: [[{self.n},{self.k}]]>"

    def _repr_html_(self) -> str:
        sides = {"X checks": self.hx, "Z checks": self.hz}
        heaviest = max(gf2.row_weights(side).max(initial=0) for side in sides.values())
        counts = {name: side.shape[0] for name, side in sides.items()}
        return html_table(self.spec, {"n": self.n, "k": self.k, **counts, "check weight": heaviest})


def structured(code: CSSCode, structure: Structure) -> CSSCode:
    code.structure = structure
    return code


def from_complex(chain: ChainComplex, degree: int, structure: Structure | None = None) -> CSSCode:
    """The code whose qubits are the generators of `degree`."""
    code = CSSCode(chain.differential(degree), chain.differential(degree - 1).T)
    return structured(code, structure or Structure())
