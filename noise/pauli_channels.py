"""Pauli channels as tuples of chances, in Stim's order: X, Y, Z, or IX, IY, ..., ZZ."""

import itertools
import math
from typing import TypeAlias

import numpy as np

from homqec.noise.text import channel

Chances: TypeAlias = tuple[float, ...]

NAMES = {1: ("X", "Y", "Z"), 2: tuple(map("".join, itertools.product("IXYZ", repeat=2)))[1:]}


def shares_of(chances: Chances) -> Chances | None:
    """None for depolarizing noise."""
    return None if len(set(chances)) == 1 else tuple(c / math.fsum(chances) for c in chances)


def biased_shares(bias: float, qubits: int) -> Chances | None:
    """Each Pauli of Z's alone is `bias` times as likely as each other one."""
    return shares_of(tuple(bias if set(name) <= {"I", "Z"} else 1.0 for name in NAMES[qubits]))


def chances_of(rate: float, shares: Chances | None, qubits: int = 1) -> Chances:
    count = len(NAMES[qubits])
    return tuple(rate * share for share in shares or [1 / count] * count)


def in_turn(first: Chances, second: Chances) -> Chances:
    """Two channels on one qubit, one after the other."""
    one, other = ([1 - sum(chances), *chances] for chances in (first, second))
    # In the order I, X, Y, Z, the place of a product is the XOR of its factors' places.
    return tuple(sum(one[i] * other[i ^ product] for i in range(4)) for product in (1, 2, 3))


def side_by_side(first: Chances, second: Chances) -> Chances:
    """Independent channels on the two qubits of a pair."""
    one, other = ([1 - sum(chances), *chances] for chances in (first, second))
    return tuple(np.outer(one, other).ravel()[1:].tolist())


def decay(over_t1: float, over_t2: float) -> Chances:
    """Amplitude and phase damping for a time t, twirled. The arguments are t / T1 and t / T2."""
    flip = -math.expm1(-over_t1) / 4
    return flip, flip, max(-math.expm1(-over_t2) / 2 - flip, 0)


def pauli_lines(rate: float, shares: Chances | None, qubits: int, targets: str) -> list[str]:
    if shares is None:
        return channel(f"DEPOLARIZE{qubits}", [rate], targets)
    return channel(f"PAULI_CHANNEL_{qubits}", chances_of(rate, shares, qubits), targets)
