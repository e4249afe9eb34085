"""A code's parameters: n, k, weights and distances."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache, partial

from homqec.algebra import gf2
from homqec.codes.css import CSSCode
from homqec.codes.distance.problem import Problem
from homqec.codes.distance.search import Budget, Distance, Search, close_in
from homqec.codes.distance.symmetry import qubit_orbits
from homqec.codes.registry import as_code
from homqec.core.cache import remembered
from homqec.core.errors import InputError, number

DEFAULT_TIME_LIMIT = 60.0
_REPRODUCIBLE_WORK = 2e8  # A few seconds.


@dataclass(frozen=True)
class Parameters:
    """What `parameters` finds. The distances are None where k = 0.

    `dz` is the least weight of a logical Z operator, and `dx` of a logical X operator. `weight` is
    the largest row or column weight of `hx` and `hz`; `max_qubit_degree` counts the X and Z checks
    on a qubit together.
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

    @property
    def method(self) -> str:
        """Where the lower bounds on dx and dz come from."""
        return (
            "; ".join(dict.fromkeys(side.method for side in (self.dx, self.dz) if side)) or "k = 0"
        )

    def to_dict(self) -> dict[str, object]:
        """The form that `homqec params --json` prints."""
        record = dict(vars(self))
        for key in ("d", "dx", "dz"):
            distance = record[key]
            if distance is None:
                record[key] = {"lower": None, "upper": None, "method": "k = 0", "witness": None}
            else:
                record[key] = {**vars(distance), "witness": list(distance.witness)}
        del record["d"]["witness"]
        return record


def largest_check_weight(code: CSSCode) -> int:
    return max(int(gf2.row_weights(side).max(initial=0)) for side in (code.hx, code.hz))


def parameters(
    code: CSSCode | str, *, time_limit: float = DEFAULT_TIME_LIMIT, theorems: bool = True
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
    dx, dz = _timed_distances(code, seconds, theorems) if code.k else (None, None)
    check_weight = largest_check_weight(code)
    x_degrees, z_degrees = gf2.column_weights(code.hx), gf2.column_weights(code.hz)
    return Parameters(
        code=code.spec,
        n=code.n,
        k=code.k,
        weight=int(max(check_weight, x_degrees.max(), z_degrees.max())),
        max_check_weight=check_weight,
        max_qubit_degree=int((x_degrees + z_degrees).max()),
        d=_least(dx, dz) if dx and dz else None,
        dx=dx,
        dz=dz,
    )


def _search_input(code: CSSCode) -> tuple[object, ...]:
    """All that a search for this code's distances depends on."""
    symmetries = hashlib.sha256(b"".join(s.tobytes() for s in code.structure.symmetries))
    return code.fingerprint, code.structure.theorem, symmetries.hexdigest()


_reproducible: dict[object, tuple[Distance, Distance]] = {}


def reproducible_distances(code: CSSCode) -> tuple[Distance, Distance]:
    """dx and dz after a fixed amount of work, so that they do not depend on the machine."""
    if code.k == 0:
        raise InputError(f"{code.spec} has no logical qubits (k = 0), so nothing can fail.")
    key = _search_input(code)
    if key not in _reproducible:
        search = partial(_distances, code, Budget(work=_REPRODUCIBLE_WORK), theorems=True)
        _reproducible[key] = remembered("distances", key, search)
    return _reproducible[key]


def _timed_distances(code: CSSCode, seconds: float, theorems: bool) -> tuple[Distance, Distance]:
    """Only proofs are cached: another try, or an idler machine, may improve on bounds."""
    return remembered(
        "distances",
        (_search_input(code), seconds, theorems),
        lambda: _distances(code, Budget(seconds=seconds), theorems),
        keep=lambda sides: all(side.exact for side in sides),
    )


def reproducible_distance(code: CSSCode) -> Distance:
    return _least(*reproducible_distances(code))


def _least(dx: Distance, dz: Distance) -> Distance:
    lighter = min(dx, dz, key=lambda distance: distance.upper)
    weaker = min(dx, dz, key=lambda distance: (distance.lower, distance.upper))
    method = weaker.method.removeprefix("bounds: ")
    exact = weaker.lower == lighter.upper
    return replace(lighter, lower=weaker.lower, method=method if exact else f"bounds: {method}")


def _distances(code: CSSCode, budget: Budget, theorems: bool) -> tuple[Distance, Distance]:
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
