"""Whether somebody's gates measure a code's stabilisers."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import listed_checks
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError, shorten

UNENDING = 1 << 40  # The period of rounds that do not overlap.


class Gate(NamedTuple):
    layer: int
    pauli: str
    check: int
    qubit: int


def written(check: Pauli) -> str:
    return " ".join(f"{letter}{qubit}" for qubit, letter in check.items())


def require_generating(checks: list[Pauli], code: Code) -> None:
    """They must be stabilisers, give all the others, and keep X and Z apart if the code does."""
    frame = code.structure.frame
    exchanged = set(frame.turned.tolist()) if frame else set()
    for index, check in enumerate(checks) if frame or isinstance(code, CSSCode) else ():
        kinds = {(letter == "X") != (qubit in exchanged) for qubit, letter in check.items()}
        if len(kinds) > 1 or "Y" in check.values():
            raise InputError(f"entry {index} of the checks mixes the code's two kinds of check.")
    given, listed = (paulis.from_letters(rows, code.n) for rows in (checks, listed_checks(code)))
    is_css = isinstance(code, CSSCode)
    logicals = [paulis.of_css(code.lx, code.lz)] if is_css else [code.lx, code.lz]
    clashes = paulis.clashes(given, sparse.vstack([listed, *logicals], format="csr"))
    for index in np.flatnonzero(gf2.row_weights(clashes))[:1].tolist():
        raise InputError(
            f"entry {index} of the checks, {shorten(written(checks[index]))}, is not a stabiliser."
        )
    if (rank := gf2.rank(given)) < code.n - code.k:
        raise InputError(
            f"its checks have rank {rank}, and the stabilisers {code.n - code.k}: some stabiliser "
            "would never be measured."
        )


def placed(
    gates: Iterable[Gate], checks: dict[str, Pauli], is_css: bool, period: int
) -> dict[str, dict[int, int]]:
    """With each gate of the checks once, and no qubit or ancilla twice in a layer."""
    layers: dict[str, dict[int, int]] = {name: {} for name in checks}
    busy: dict[tuple[int, int], str] = {}
    for layer, pauli, check, qubit in gates:
        where, name = f"layer {layer}", f"{pauli} check {check}" if is_css else f"check {check}"
        if name not in checks:
            raise InputError(f"{where} has {name}, which the code lacks.")
        if checks[name].get(qubit) != pauli:
            raise InputError(
                f"{where} gives {name} an {pauli} on qubit {qubit}, but it is "
                f"{shorten(written(checks[name]))}."
            )
        if qubit in (times := layers[name]):
            raise InputError(
                f"{name} meets qubit {qubit} twice, in layers {times[qubit]} and {layer}."
            )
        if (occupant := busy.setdefault((layer % period, qubit), name)) != name:
            other = layers[occupant][qubit]
            when = "" if other == layer else f" (layer {other}, of another round)"
            raise InputError(f"{where} uses qubit {qubit} twice: for {occupant}{when} and {name}.")
        for other in (other for other, taken in times.items() if taken == layer):
            raise InputError(
                f"{where} uses the ancilla of {name} twice: on qubits {other} and {qubit}."
            )
        times[qubit] = layer
    missing = [
        f"{name} and qubit {q}" for name in checks for q in checks[name] if q not in layers[name]
    ]
    if missing:
        raise InputError(
            f"the gate between {missing[0]} is missing (missing gates: {len(missing)})."
        )
    return layers


def require_commuting(
    layers: dict[str, dict[int, int]], checks: dict[str, Pauli], period: int
) -> None:
    """Each round of one check must precede each round of another on an even number of qubits."""
    on_qubit = defaultdict(list)
    for name, check in checks.items():
        for qubit in check:
            on_qubit[qubit].append(name)
    for name, check in checks.items():
        lags: dict[str, dict[int, int]] = defaultdict(dict)
        for qubit, letter in check.items():
            for other in (one for one in on_qubit[qubit] if checks[one][qubit] != letter):
                lags[other][qubit] = (layers[name][qubit] - layers[other][qubit]) // period
        for other, lag_on in lags.items():
            for lag in sorted(lag for lag, count in Counter(lag_on.values()).items() if count % 2)[
                :1
            ]:
                firsts = [qubit for qubit in lag_on if lag_on[qubit] <= lag]
                when = "" if lag == -1 else f" against the latter's round {lag + 1:+d}"
                raise InputError(
                    f"{name} and {other} fail to commute: of the qubits {list(lag_on)} on which "
                    f"they differ, the former is first on {firsts}{when}, and that must be an "
                    "even number."
                )
