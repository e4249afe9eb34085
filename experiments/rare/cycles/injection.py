"""Adding half of a cycle to an ordinary shot, and how much likelier that makes the shot.

A `shot` is one set of faults, as in `shared/fault_sets.py`, and `tables.py` describes a `cycle`.
`weights` holds u_j for each class; the folder's page has the formulas.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array, inline, kernel
from homqec.core.records import Record
from homqec.experiments.rare.cycles.classes import FaultClasses
from homqec.experiments.rare.cycles.tables import Loops, copy, mark
from homqec.experiments.rare.cycles.walks import maximize
from homqec.experiments.rare.shared.model import SMALLEST_FAULT_RATE

_ADDED_SHARE = 0.45  # h. Under a half, since the failures on the fewest faults weigh the most.
_PARTNER_STRENGTHS = 3.7, 0.5  # At a `two_sided_factor` of 0, and of 1.
_STEPS_PER_CLASS = 30  # Of a walk to a better cycle.
# From a regression that no script repeats. In the failure score: the weight of the partner faults'
# log-likelihood ratio, and the nats that a two-sided fault tells a decoder which uses both sides.
_SCORE_OF_PARTNERS, _SIDE_INFORMATION = 0.45, 1.7


@dataclass(frozen=True, eq=False)
class AddedFaults(Record):
    """The mean number m_ji of fault i that class j adds, as compressed rows both ways."""

    class_totals: Array  # (classes,): Σ_i m_ji.
    class_starts: Array
    faults: Array
    means: Array
    fault_starts: Array
    classes: Array
    ratios: Array  # m_ji / λ_i

    @staticmethod
    def of(means: sparse.csr_matrix, rates: Array) -> "AddedFaults":
        means, ratios = means.tocsr(), (means @ sparse.diags(1 / rates)).T.tocsr()
        return AddedFaults(
            means @ np.ones(len(rates)),
            *(means.indptr.astype(np.int64), means.indices, means.data),
            *(ratios.indptr.astype(np.int64), ratios.indices, ratios.data),
        )


@dataclass(frozen=True, eq=False)
class Injection(Record):
    sqrt_rates: Array  # (classes,)
    side_information: Array  # (faults,): in nats, what a fault's other side tells the decoder.
    members: AddedFaults  # By the classes that add one of their faults.
    partners: AddedFaults  # By the others.

    @staticmethod
    def of(
        classes: FaultClasses, faults: Errors, rates: Array, two_sided_factor: float
    ) -> "Injection":
        """A two-sided fault is easier to correct, so failures hold only `two_sided_factor` times
        its share. It is added at the square root of that, in case the decoder misses many.
        """
        rates = rates.clip(min=SMALLEST_FAULT_RATE)
        damped = rates * np.where(classes.is_two_sided, math.sqrt(two_sided_factor), 1)
        member_rates = classes.faults @ sparse.diags(damped)
        class_rates = member_rates @ np.ones(len(rates))
        sqrt_rates = np.sqrt(class_rates)
        information = _SIDE_INFORMATION * (1 - two_sided_factor) - math.log(two_sided_factor) / 2
        strength = np.interp(two_sided_factor, (0, 1), _PARTNER_STRENGTHS)
        partners = sparse.diags(strength / 2 / sqrt_rates) @ _partner_rates(classes, faults, rates)
        return Injection(
            sqrt_rates,
            information * classes.is_two_sided,
            AddedFaults.of(sparse.diags(_ADDED_SHARE / class_rates) @ member_rates, rates),
            AddedFaults.of(partners, rates),
        )


def _partner_rates(classes: FaultClasses, faults: Errors, rates: Array) -> sparse.csr_matrix:
    """(classes, faults). Where a Y fault is X + Z, the class of X gets √(λ_Y λ_Z) for Z.

    That is shared among Z and the two-sided faults that contain it, in proportion to their rates.
    """
    members, hashes = classes.faults.tocoo(), gf2.row_hashes(faults.detectors)
    other_side = hashes[members.col] ^ gf2.row_hashes(classes.detectors)[members.row]
    partner = gf2.places(hashes, other_side)
    has_partner = classes.is_two_sided[members.col] & (partner >= 0)
    fault_class, whole = members.row[has_partner], members.col[has_partner]
    partner, shape = partner[has_partner], classes.faults.shape
    sharing = sparse.csr_matrix((rates[whole], (partner, whole)), shape[1:] * 2)
    sharing = sharing + sparse.diags(rates)
    sharing = sparse.diags(1 / (sharing @ np.ones(len(rates)))) @ sharing
    overlaps = np.sqrt(rates[whole] * rates[partner])
    return sparse.csr_matrix((overlaps, (fault_class, partner)), shape) @ sharing


@inline
def _add_fault(
    added: AddedFaults, fault_class: int, shot: Array, random: np.random.Generator
) -> None:
    """One of those that this class adds, in proportion to their means."""
    entry = added.class_starts[fault_class]
    remaining = random.random() * added.class_totals[fault_class]
    while entry < added.class_starts[fault_class + 1] - 1 and remaining > added.means[entry]:
        remaining, entry = remaining - added.means[entry], entry + 1
    if shot[0] + 1 < len(shot):
        shot[0] += 1
        shot[shot[0]] = added.faults[entry]


@inline
def _add_partners(
    partners: AddedFaults,
    classes: Array,
    is_member: Array,
    shot: Array,
    random: np.random.Generator,
) -> tuple[float, float]:
    """Add a Poisson number for each of `classes`, which is laid out as a cycle.

    Returns their mean number M, and G = Σ log(1 + Σ_j m_ji / λ_i) over the shot's faults i. The
    shot is then exp(G - M) times as likely as under the noise.
    """
    mean = log_gain = 0.0
    for fault_class in classes[1 : 1 + classes[0]]:
        mean += partners.class_totals[fault_class]
        arrival = -np.log1p(-random.random())
        while arrival < partners.class_totals[fault_class]:
            _add_fault(partners, fault_class, shot, random)
            arrival -= np.log1p(-random.random())
    mark(classes, is_member, 1)
    for fault in shot[1 : 1 + shot[0]]:
        ratio = 0.0
        for entry in range(partners.fault_starts[fault], partners.fault_starts[fault + 1]):
            ratio += partners.ratios[entry] * is_member[partners.classes[entry]]
        log_gain += np.log1p(ratio)
    mark(classes, is_member, 0)
    return mean, log_gain


@inline
def _add_ratios(members: AddedFaults, weights: Array, shot: Array, posterior: Array) -> None:
    """Add u_j m_ji / λ_i to `posterior[j]`, for each fault i of the shot."""
    for fault in shot[1 : 1 + shot[0]]:
        for entry in range(members.fault_starts[fault], members.fault_starts[fault + 1]):
            fault_class = members.classes[entry]
            posterior[fault_class] += weights[fault_class] * members.ratios[entry]


@kernel
def posterior_weights(injection: Injection, weights: Array, shot: Array) -> Array:
    """(classes,): u_j (1 - h + Σ_{i ∈ shot} m_ji / λ_i). Their product over a cycle is k."""
    posterior = np.empty(len(weights))
    for fault_class in range(len(weights)):
        posterior[fault_class] = weights[fault_class] * (1 - _ADDED_SHARE)
    _add_ratios(injection.members, weights, shot, posterior)
    return posterior


@inline
def _add_members(
    loops: Loops,
    injection: Injection,
    classes: Array,
    scratch: Array,
    is_member: Array,
    shot: Array,
    random: np.random.Generator,
) -> float:
    """Add one fault of each of `classes`, which is laid out as a cycle and is overwritten.

    Returns the nats by which a decoder may explain them more cheaply than by those classes: from
    their other sides, and by adding loops.
    """
    saving = 0.0
    for fault_class in classes[1 : 1 + classes[0]]:
        _add_fault(injection.members, fault_class, shot, random)
        information = injection.side_information[shot[shot[0]]]
        saving += information - np.log(injection.sqrt_rates[fault_class])
    steps = _STEPS_PER_CLASS * classes[0]
    best = maximize(loops, injection.sqrt_rates, 0.0, classes, scratch, is_member, steps, random)
    return saving + best[0]


@kernel
def inject(
    loops: Loops,
    injection: Injection,
    weights: Array,
    penalty: float,
    cycles: Array,
    shots: Array,
    random: np.random.Generator,
) -> Array:
    """Add about half of each cycle to its shot, in place, and predict what will come of it.

    Args:
        weights: (classes,). The u_j, which include `penalty`.
        cycles: (shots, 1 + capacity).
        shots: (shots, 1 + room), with room for the added faults.

    Returns:
        (4, shots), with these rows:
        0. the log of the weight that undoes the partner faults;
        1. the largest log k among the cycles near the drawn one;
        2. the *margin*, which is the same without the penalty;
        3. the *failure score*: the margin, plus a part of the partners' gain, less what a decoder
           saves on the added faults. The chance of failure rises with it.
    """
    posterior, is_member = np.empty(len(weights)), np.zeros(len(weights), np.uint8)
    adding, others = np.empty(cycles.shape[1], np.int32), np.empty(cycles.shape[1], np.int32)
    cycle, results = np.empty(cycles.shape[1], np.int32), np.empty((4, len(cycles)))
    members = injection.members
    for fault_class in range(len(weights)):
        posterior[fault_class] = weights[fault_class] * (1 - _ADDED_SHARE)
    for index in range(len(cycles)):
        shot, adding[0], others[0] = shots[index], 0, 0
        copy(cycles[index], cycle)
        for fault_class in cycle[1 : 1 + cycle[0]]:
            half = adding if random.random() < _ADDED_SHARE else others
            half[0] += 1
            half[half[0]] = fault_class
        mean, log_gain = _add_partners(injection.partners, others, is_member, shot, random)
        scratch = others
        saving = _add_members(loops, injection, adding, scratch, is_member, shot, random)
        _add_ratios(members, weights, shot, posterior)
        steps = _STEPS_PER_CLASS * cycle[0]
        log_k, margin = maximize(
            loops, posterior, penalty, cycle, scratch, is_member, steps, random
        )
        results[0, index], results[1, index], results[2, index] = mean - log_gain, log_k, margin
        results[3, index] = margin + _SCORE_OF_PARTNERS * log_gain - saving
        # Resetting only what this shot changed keeps the cost apart from the model's size.
        for fault in shot[1 : 1 + shot[0]]:
            for entry in range(members.fault_starts[fault], members.fault_starts[fault + 1]):
                changed = members.classes[entry]
                posterior[changed] = weights[changed] * (1 - _ADDED_SHARE)
    return results
