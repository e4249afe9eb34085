"""A model's parts, laid out for the ensemble's kernels."""

from dataclasses import dataclass

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.core.records import Record
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.interface.model import ErrorModel

# These are units, and not fitted. Weights are log-likelihood ratios in fixed point. Costs are
# weights on a coarser scale, on which the median part costs this much and sums fit an int16.
STEPS_PER_NAT = 1 << 16
TYPICAL_COST = 256
_LARGEST_COST = 24 * TYPICAL_COST


def cost_scale(weights: Array) -> float:
    """The cost of one step of weight, given the parts' weights.

    Where most parts are nearly free, as under erasures, the heaviest sets the scale: it costs at
    most 12 typical ones, unless it weighs over 70 nats.
    """
    typical = max(np.median(weights), min(weights.max(), 70 * STEPS_PER_NAT) / 12, 1)
    return float(TYPICAL_COST / typical)


def costs_of(weights: Array, scale: float) -> Array:
    return np.asarray(np.minimum(np.rint(weights * scale), _LARGEST_COST), dtype=np.int16)


@dataclass(frozen=True, eq=False)
class Parts(Record):
    """The Tanner graph of checks and parts, and the pairs between its two sides.

    Lists are compressed rows: the parts of check c are `check_parts[check_starts[c]:
    check_starts[c + 1]]`. Each pair is listed under both of its parts.
    """

    part_bounds: Array  # int64 (3,): side s has the parts from entry s up to entry s + 1
    check_bounds: Array  # int64 (3,), likewise
    check_starts: Array  # uint32 (checks + 1,)
    check_parts: Array  # uint32 (edges,)
    part_starts: Array  # uint32 (parts + 1,)
    part_checks: Array  # uint32 (edges,)
    weights: Array  # int64 (parts,): of each part alone
    costs: Array  # int16 (parts,), likewise
    labels: Array  # uint64 (parts,), likewise
    pair_starts: Array  # uint32 (parts + 1,), into the next three
    pair_others: Array  # uint32: the part on the other side
    pair_costs: Array  # int16
    pair_errors: Array  # int32: the model's error
    savings: Array  # int64 (errors,): how much lighter a pair is than its two parts alone
    label_changes: Array  # uint64 (errors,): how its label differs from theirs
    observed: Array  # bool (2,): whether a side's solution can change the label

    @staticmethod
    def of(model: ErrorModel, sides: Sides, rows: Array) -> "Parts":
        """`rows` lists the model's rows in the order of the checks: those of side 0 first."""
        error_weights = np.rint(model.weights * STEPS_PER_NAT).astype(np.int64)
        weights = sides.recipes.astype(np.int64) @ error_weights
        # Without observables, each solution is a class of its own.
        flips = model.observables.T if model.observables.nnz else gf2.identity(len(error_weights))
        error_labels = gf2.row_hashes(flips.tocsr())
        labels = gf2.xor_by_row(sides.recipes, error_labels)

        first, second = sides.part_of
        is_on_both = (first >= 0) & (second >= 0)
        savings = np.where(is_on_both, weights[first] + weights[second] - error_weights, 0)
        paired = np.flatnonzero(savings > 0)
        label_changes = error_labels ^ labels[first] ^ labels[second]
        listed_under = sides.part_of[:, paired].ravel()
        order = np.argsort(listed_under, kind="stable")
        pair_errors = np.tile(paired, 2)[order]
        pair_starts = np.searchsorted(listed_under[order], np.arange(len(weights) + 1))

        scale, by_part = cost_scale(weights), sides.parts[:, rows].tocsr()
        by_check = by_part.T.tocsr()
        has_labels = [side.any() for side in np.split(labels, [sides.first_side_parts])]
        return Parts(
            part_bounds=np.array([0, sides.first_side_parts, len(weights)]),
            check_bounds=np.array([0, np.count_nonzero(sides.side_of_row == 0), len(rows)]),
            check_starts=by_check.indptr.astype(np.uint32),
            check_parts=by_check.indices.astype(np.uint32),
            part_starts=by_part.indptr.astype(np.uint32),
            part_checks=by_part.indices.astype(np.uint32),
            weights=weights,
            costs=costs_of(weights, scale),
            labels=labels,
            pair_starts=pair_starts.astype(np.uint32),
            pair_others=sides.part_of[::-1, paired].ravel()[order].astype(np.uint32),
            pair_costs=costs_of(error_weights[pair_errors], scale),
            pair_errors=pair_errors.astype(np.int32),
            savings=savings,
            label_changes=label_changes,
            observed=np.array(has_labels) | label_changes[paired].any(),
        )
