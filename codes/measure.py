"""A code's parameters: n, k, weights and distances."""

from dataclasses import dataclass, replace
from functools import cache, partial

from homqec.algebra import gf2, paulis
from homqec.codes.css import CSSCode
from homqec.codes.distance.problem import Problem
from homqec.codes.distance.search import Budget, Distance, Search, close_in
from homqec.codes.distance.symmetry import qubit_orbits
from homqec.codes.identity import cache_key
from homqec.codes.pauli_distances import pauli_distances, with_pauli
from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code
from homqec.core.cache import remembered
from homqec.core.errors import InputError, number

DEFAULT_TIME_LIMIT = 60.0
_REPRODUCIBLE_WORK = 2e8  # A few seconds.


@dataclass(frozen=True)
class Parameters:
    """What `parameters` finds. The distances are None where k = 0.

    `dz` is the least weight of a logical Z operator, and `dx` of a logical X operator. `weight` is
    the largest row or column weight of `hx` and `hz`; `max_qubit_degree` counts the X and Z checks
    on a qubit together. Outside CSS codes the weights are those of the stabiliser or gauge
    generators, and `d` has its operator as `pauli`; `dx` and `dz` are None unless the gauge group
    is CSS. With `gauge` qubits, distances are dressed.
    """

    code: str
    n: int
    k: int
    weight: int
    max_check_weight: int
    max_qubit_degree: int
    d: Distance | None
    dx: Distance | None
    dz: Distance | None
    gauge: int = 0

    @property
    def method(self) -> str:
        """Where the lower bounds on dx and dz come from."""
        sides = (self.dx, self.dz) if self.dx else (self.d,)
        return "; ".join(dict.fromkeys(side.method for side in sides if side)) or "k = 0"

    def to_dict(self) -> dict[str, object]:
        """The form that `homqec params --json` prints."""
        record = dict(vars(self))
        if self.d is None:
            absent = {"lower": None, "upper": None, "method": "k = 0", "witness": None}
            return record | {key: dict(absent) for key in ("d", "dx", "dz")}
        letter = "X" if self.dx and self.dx.witness == self.d.witness else "Z"
        plain = paulis.text(dict.fromkeys(self.d.witness, letter), self.n)
        for key, found in (("d", self.d), ("dx", self.dx), ("dz", self.dz)):
            record[key] = found and {
                "lower": found.lower,
                "upper": found.upper,
                "method": found.method,
                "witness": getattr(found, "pauli", plain) if key == "d" else list(found.witness),
            }
        return record


def largest_check_weight(code: Code, of_gauges: bool = False) -> int:
    """Of the stabilisers or gauge generators that an experiment measures."""
    if isinstance(code, CSSCode):
        return max(int(gf2.row_weights(side).max(initial=0)) for side in (code.hx, code.hz))
    return int(paulis.weights(code.gauges if of_gauges else code.stabilizers).max(initial=0))


def parameters(
    code: Code | str, *, time_limit: float = DEFAULT_TIME_LIMIT, theorems: bool = True
) -> Parameters:
    """Compute a code's parameters, searching for distances on all cores for `time_limit` seconds.

    With `theorems`, a paper's theorem may supply the lower bound for its own family. Upper bounds
    always come with a witness.

    >>> found = parameters("khovanov_torus(ell=5, r=3)", theorems=False)
    >>> found.n, found.dx.upper, found.dz.upper, found.d.exact
    (40, 4, 10, True)
    """
    seconds = number("The time limit", time_limit, 0)
    code = as_code(code)
    sides = _timed_distances(code, seconds, theorems) if code.k else ()
    dx, dz = sides if len(sides) == 2 else (None, None)
    rows = paulis.of_css(code.hx, code.hz) if isinstance(code, CSSCode) else code.gauges
    table = paulis.numbered(rows)
    check_weight = int(gf2.row_weights(table).max(initial=0))
    degrees = [gf2.column_weights(table == letter).max() for letter in (1, 2, 3)]
    return Parameters(
        code=code.spec,
        n=code.n,
        k=code.k,
        weight=int(max(check_weight, *degrees)),
        max_check_weight=check_weight,
        max_qubit_degree=int(gf2.column_weights(table).max()),
        d=_least(*sides) if sides else None,
        dx=dx,
        dz=dz,
        gauge=code.gauge,
    )


_reproducible: dict[str, tuple[Distance, ...]] = {}


def reproducible_distances(code: Code) -> tuple[Distance, ...]:
    """dx and dz, or else d, after a fixed amount of work: they do not depend on the machine."""
    if code.k == 0:
        raise InputError(f"{code.spec} has no logical qubits (k = 0), so nothing can fail.")
    key = cache_key(code)
    if key not in _reproducible:
        search = partial(_distances, code, Budget(work=_REPRODUCIBLE_WORK), theorems=True)
        _reproducible[key] = remembered("distances", key, search)
    return _reproducible[key]


def adopt_distances(key: str, found: tuple[Distance, ...]) -> None:
    """Keep what `reproducible_distances` gave another process, for the code of this `cache_key`."""
    _reproducible[key] = found


def _timed_distances(code: Code, seconds: float, theorems: bool) -> tuple[Distance, ...]:
    """Only proofs are cached: another try, or an idler machine, may improve on bounds."""
    return remembered(
        "distances",
        (cache_key(code), seconds, theorems),
        lambda: _distances(code, Budget(seconds=seconds), theorems),
        keep=lambda sides: all(side.exact for side in sides),
    )


def reproducible_distance(code: Code) -> Distance:
    return _least(*reproducible_distances(code))


def _least(*sides: Distance) -> Distance:
    lighter = min(sides, key=lambda distance: distance.upper)
    weaker = min(sides, key=lambda distance: (distance.lower, distance.upper))
    method = weaker.method.removeprefix("bounds: ")
    exact = weaker.lower == lighter.upper
    return replace(lighter, lower=weaker.lower, method=method if exact else f"bounds: {method}")


def _distances(code: Code, budget: Budget, theorems: bool) -> tuple[Distance, ...]:
    if isinstance(code, CSSCode):
        blocks = code.structure.blocks
        is_sum = blocks and all(block.k for block in blocks)
        return (_of_blocks if is_sum else _css_distances)(code, budget, theorems)
    if not (frame := code.structure.frame):
        return pauli_distances(code, budget)
    dx, dz = _css_distances(frame.parent, budget, theorems)
    found, turned = _least(dx, dz), set(frame.turned.tolist())
    own, other = ("X", "Z") if found.witness == dx.witness else ("Z", "X")
    letters = {qubit: other if qubit in turned else own for qubit in found.witness}
    return (with_pauli(found, letters, code.n),)


def _of_blocks(code: CSSCode, budget: Budget, theorems: bool) -> tuple[Distance, ...]:
    one, other = code.structure.blocks
    firsts = _distances(one, budget, theorems)
    seconds = firsts if cache_key(one) == cache_key(other) else _distances(other, budget, theorems)
    moved = (replace(each, witness=tuple(one.n + q for q in each.witness)) for each in seconds)
    return tuple(map(_least, firsts, moved))


def _css_distances(code: CSSCode, budget: Budget, theorems: bool) -> tuple[Distance, ...]:
    known = code.structure
    find_orbits = cache(lambda: qubit_orbits((code.hx, code.hz), known.symmetries))
    theorem = known.theorem if theorems else None

    def side(checks: gf2.Matrix, detecting: gf2.Matrix, own: gf2.Matrix, floor: int) -> Search:
        search = Search(Problem(checks, detecting), find_orbits)
        search.offer(own[gf2.row_weights(own).argmin()].indices)
        if theorem:
            search.lower, search.method = floor, f"theorem ({theorem.source})"
        return search

    searches = [side(code.hz, code.lz, code.lx, theorem.dx if theorem else 1)]
    if code.hx.shape != code.hz.shape or (code.hx != code.hz).nnz:
        searches.append(side(code.hx, code.lx, code.lz, theorem.dz if theorem else 1))
    close_in(searches, budget)
    dx, dz = searches[0].result(), searches[-1].result()
    assert dx is not None
    assert dz is not None
    return dx, dz
