"""Finding the detectors that announce erasures, from a model's errors and never from its tags.

A herald's errors are the cases of one noise channel. A flag, or a check at the corner of a code,
can look the same, so a model has heralds only if the candidates together are no such accident.
Taking a herald for a check is safe: it costs some accuracy, and for matching the herald's evidence.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import stim

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, Folded, read_errors
from homqec.core.jit import Array

SAME_CHANCE = 0.999  # The ratio above which two probabilities differ only by rounding.

MOST_SEARCHED = 3_000_000  # Errors, in a model that might otherwise never be written out.

_MOST_CASES = 64  # Those of an erasure of three qubits.
_MOST_SHARED_CASES = 19  # Those of erasures of six qubits with one herald.
_MOST_CORNERS = 4  # The checks of one code that can pass for heralds.
_LEAST_SHARE = 0.2  # Of the detectors: corners recur in every round, but stay below it.


class _Shape(IntEnum):
    """Of a candidate's errors. Where two candidates share an error, the earlier shape wins."""

    CHANNEL = 0  # Paulis on one qubit, or equally likely ones on more, and the herald alone.
    CERTAIN = 1  # A whole group but for the identity: the herald never fires alone.
    SHARED = 2  # Several erasures.
    PAIR = 3  # Two errors and nothing else, like any check of weight 2.


@dataclass(frozen=True)
class _Candidate:
    detectors: list[int]  # Those that the same errors fire, false alarms apart.
    errors: Array
    shape: _Shape
    is_erasure: bool  # A whole group, with equal probabilities.


def _span_size(effects: list[int]) -> int:
    span = {0}
    for effect in effects:
        if effect not in span and len(span) <= _MOST_CASES:
            span |= {effect ^ other for other in span}
    return len(span)


def _are_erasures(chance_of: dict[int, float]) -> bool:
    """Whether erasures of single qubits add up to these. A flag has too many false alarms."""
    if 0 not in chance_of or len(chance_of) > _MOST_SHARED_CASES or max(chance_of.values()) >= 0.5:
        return False
    left = {effect: -math.log1p(-2 * chance) for effect, chance in chance_of.items()}
    alone, shares = left.pop(0), 0.0
    while left:
        least = min(left, key=left.__getitem__)
        share = left[least]
        pair = next(((other, other ^ least) for other in left if other ^ least in left), ())
        for effect in (least, *pair):
            left[effect] -= share
            if left[effect] < (1 - SAME_CHANCE) * share:
                del left[effect]
        shares += share
    return math.isclose(alone, shares, rel_tol=0.01)


def _shape(chance_of: dict[int, float]) -> tuple[_Shape, bool] | None:
    """Given the probability of each hashed effect beside the herald. Also whether it erases."""
    others = [chance for effect, chance in chance_of.items() if effect]
    size = _span_size(list(chance_of))
    # In a small code a flag's errors make a large group too, but with many probabilities.
    is_group = size == len(others) + 1 and (size <= 4 or _are_equal(others))
    if not is_group and size != 4:
        return (_Shape.SHARED, False) if _are_erasures(chance_of) else None
    if 0 in chance_of:
        return _Shape.CHANNEL, is_group and _are_equal(list(chance_of.values()))
    return (_Shape.CERTAIN if is_group else _Shape.PAIR), False


def _are_equal(chances: list[float]) -> bool:
    return min(chances) > SAME_CHANCE * max(chances)


def _candidates(errors: Errors, sizes: Array) -> list[_Candidate]:
    fired, width = errors.detectors, errors.detectors.shape[1]
    is_alarm = (sizes == 1) & (gf2.row_weights(errors.observables) == 0)
    # Detectors with the same errors have the same sum of random marks.
    marks = np.where(is_alarm, 0, np.random.default_rng(0).random(len(errors)))
    sums = np.bincount(fired.indices, np.repeat(marks, sizes), width)
    _, kind, twins = np.unique(
        np.where(sums > 0, sums, -1 - np.arange(width)), return_inverse=True, return_counts=True
    )
    counts = np.bincount(fired.indices, minlength=width)
    may_be = (twins[kind] > 1) | np.isin(counts, (1, 2, 3, 7, 15))
    may_be[fired.indices[fired.indptr[:-1][is_alarm]]] = True
    suspects = np.flatnonzero(may_be & (counts > 0) & (counts <= _MOST_CASES))
    if not len(suspects):
        return []

    by_suspect = fired[:, suspects].tocsc()
    rows, places = np.unique(by_suspect.indices, return_inverse=True)
    keys = np.asarray(np.random.PCG64(0).random_raw(width + errors.observables.shape[1]))
    hashes = np.where(is_alarm[rows], np.uint64(0), gf2.xor_by_row(errors[rows].effects, keys))
    chances = errors.probabilities[by_suspect.indices]
    entries = list(zip(hashes[places].tolist(), chances.tolist(), strict=True))
    members = defaultdict(list)
    for place, own in enumerate(kind[suspects].tolist()):
        members[own].append(place)
    found, bounds, key_of = [], by_suspect.indptr.tolist(), keys[suspects].tolist()
    for group in members.values():
        key, chance_of = 0, defaultdict[int, float](float)
        for place in group:
            key ^= key_of[place]
        for effect, chance in entries[bounds[group[0]] : bounds[group[0] + 1]]:
            rest = effect ^ key if effect else 0
            chance_of[rest] += chance * (1 - 2 * chance_of[rest])
        if shaped := _shape(chance_of):
            spans = [by_suspect.indices[bounds[place] : bounds[place + 1]] for place in group]
            found.append(_Candidate(suspects[group].tolist(), np.concatenate(spans), *shaped))
    return found


def find_heralds(errors: Errors) -> Array:
    """The detectors that are heralds, given whole errors."""
    errors = errors[np.flatnonzero(errors.probabilities)]
    sizes, none = gf2.row_weights(errors.detectors), np.zeros(0, dtype=np.int64)
    width, is_graph = errors.detectors.shape[1], sizes.max(initial=0) <= 2
    if is_graph and 2 * np.count_nonzero(sizes == 1) <= width:
        return none  # In a graph, heralds must outnumber the checks, and fire alone.
    is_plain, chosen = np.ones(len(errors), dtype=bool), []
    for candidate in sorted(_candidates(errors, sizes), key=lambda c: (c.shape, len(c.errors))):
        if is_plain[candidate.errors].all():
            is_plain[candidate.errors] = False
            chosen.append(candidate)
    if not chosen:
        return none

    # A check's errors come from the noise that is everywhere, and have its probabilities.
    rounded = errors.probabilities.astype(np.float32)
    is_usual = np.isin(rounded, np.unique(rounded[is_plain]))
    own_noise = np.array([not is_usual[c.errors].any() for c in chosen])
    shapes = np.array([c.shape for c in chosen])
    telling = np.array([sizes[c.errors].max() > 2 for c in chosen]) & (shapes != _Shape.PAIR)
    channels = shapes <= _Shape.CERTAIN
    count = np.count_nonzero(channels)
    checks = width - sum(len(c.detectors) for c in chosen)
    are_many = count > max(checks, 2) or (count > _MOST_CORNERS and 3 * count >= 2 * checks)
    if is_graph:  # Heralds of so small a code are hard to tell from its boundary.
        is_heralded = np.count_nonzero(own_noise & (shapes == _Shape.CHANNEL)) > max(checks, 2)
        is_heralded &= bool((sizes[~is_plain] == 2).any())
    else:
        is_heralded = bool(
            (telling & own_noise & [c.is_erasure for c in chosen]).any()
            or np.count_nonzero(telling & own_noise) > max(_MOST_CORNERS, _LEAST_SHARE * width)
            or (are_many and (telling & channels).any())
        )
    if not is_heralded:
        return none
    kept = np.flatnonzero(own_noise | (telling & channels))
    return np.sort(np.concatenate([chosen[place].detectors for place in kept]))


def heralds_of(dem: stim.DetectorErrorModel) -> Array:
    return find_heralds(read_errors(dem))


def has_heralds(folded: Folded) -> bool:
    """False for a model so long that only windows can hold it."""
    if not len(folded.owners) or folded.owners[-1] >= MOST_SEARCHED:
        return False
    return len(find_heralds(whole_errors(folded[:], folded.owners))) > 0


def whole_errors(parts: Errors, owner: Array) -> Errors:
    """Each error as the sum of its parts. `owner` counts up from 0."""
    firsts = np.flatnonzero(np.diff(owner, prepend=-1))
    if len(firsts) == len(owner):
        return parts
    bounds = np.append(firsts, len(owner))

    def summed(side: gf2.Matrix) -> gf2.Matrix:
        entries = side.data, side.indices, side.indptr[bounds]
        return gf2.mod2(type(side)(entries, shape=(len(firsts), side.shape[1])))

    return Errors(summed(parts.detectors), summed(parts.observables), parts.probabilities[firsts])
