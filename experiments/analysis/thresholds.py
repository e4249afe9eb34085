"""A group's threshold, crossings, pseudo-thresholds and suppression factors."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from homqec.experiments.analysis.brackets import bracketed_crossing, saturated
from homqec.experiments.analysis.break_even import pseudo_threshold
from homqec.experiments.analysis.crossings import NoEstimate
from homqec.experiments.analysis.estimates import estimate, leaving_out
from homqec.experiments.analysis.findings import (
    BRACKETED,
    UNRELATED,
    Finding,
    PairCrossing,
    Suppression,
    Threshold,
)
from homqec.experiments.analysis.rates import Z95, over_rounds
from homqec.experiments.analysis.series import Group, Series, families_among
from homqec.experiments.analysis.sizes import by_parity, successive

_UNRELATED = (
    "These codes are not one family at several sizes, so no threshold is sought; each has its "
    "pseudo-threshold. If they are one, homqec threshold --group-by sweep takes them as that."
)


def _pair_crossing(small: Series, large: Series, per_observable: bool = False) -> PairCrossing:
    counts = (c.observable_counts if per_observable else c.counts for c in (small, large))
    names, sizes = (small.name, large.name), (small.size, large.size)
    try:
        p, low, high, _ = bracketed_crossing(*counts)
    except NoEstimate as error:
        return PairCrossing(names, None, None, None, error.status, sizes)
    return PairCrossing(names, p, low, high, BRACKETED if p is None else "ok", sizes)


def _differ_in_k(small: Series, large: Series) -> bool:
    """And have the measured rates for each observable to be compared by."""
    measured = all(len(curve.observable_counts.p) for curve in (small, large))
    return measured and small.label.k != large.label.k


def _suppression(small: Series, large: Series) -> Suppression | None:
    """Lambda: the fall in the rate per round for each 2 of d, at the lowest well-sampled p."""
    each = _differ_in_k(small, large)
    counts = [curve.observable_counts if each else curve.counts for curve in (small, large)]
    usable = [
        np.where((c.errors >= 10) & (c.rate < 1) & ~saturated(c), c.p, np.nan) for c in counts
    ]
    shared, *places = np.intersect1d(usable[0], usable[1], return_indices=True)
    if not len(shared):
        return None
    per_round, rates, variance = small.label.memory_rounds and large.label.memory_rounds, [], 0.0
    for label, own, (place, *_) in zip((small.label, large.label), counts, places, strict=True):
        rounds = (per_round and label.rounds) or 1
        rates.append(
            over_rounds(own.rate[place], 1 / rounds, 1 if each else label.observables or 1)
        )
        variance += 1 / own.errors[place]
    power = 2 / (large.size - small.size)
    factor = float(rates[0] / rates[1]) ** power
    spread = float(np.exp(Z95 * power * np.sqrt(variance)))
    sizes, per = (small.name, large.name), "observable" if each else "shot"
    return Suppression(sizes, float(shared[0]), factor, factor / spread, factor * spread, per)


def _rounds_rule(curves: Sequence[Series]) -> str | None:
    """Such as "d", "3d" or "10"."""
    labels = [curve.label for curve in curves]
    if labels[0].rounds_rule or not all(label.rounds for label in labels):
        return labels[0].rounds_rule
    counts = dict.fromkeys(f"{label.rounds:g}" for label in labels)
    factors = {f"{x.rounds / x.d:g}" if x.rounds and x.d else "" for x in labels}
    if len(counts) > 1 and len(factors) == 1 and (factor := factors.pop()):
        return "d" if factor == "1" else f"{factor}d"
    return ", ".join(counts)


def analyse(group: Group) -> Finding:
    sized = [curve for curve in group.curves if curve.size and len(curve.counts.p)]
    families, ladder = families_among(sized), sized
    if len(families) > 1:
        ladder = next(([sized[i] for i in own.members] for own in families if own.has_sizes), [])
    pairs = [pair for own in by_parity(ladder) for pair in successive(own)]
    entry = Threshold(
        sweep=str(group.label.sweep),
        noise=group.label.noise_model,
        decoder=group.decoder,
        basis=group.label.basis,
        schedule=group.label.schedule,
        rounds=_rounds_rule(group.curves),
        measured=group.label.what_is_measured,
        family=group.family or group.curves[0].points[0].family,
        grouping=group.curves[0].points[0].grouping,
        crossings=tuple(itertools.starmap(_pair_crossing, pairs)),
        crossings_per_observable=tuple(
            _pair_crossing(*pair, per_observable=True) for pair in pairs if _differ_in_k(*pair)
        ),
        pseudo_thresholds=tuple(map(pseudo_threshold, sized)),
        suppression=tuple(filter(None, itertools.starmap(_suppression, pairs))),
    )
    if sized and not ladder:
        return Finding(group, replace(entry, status=UNRELATED, reason=_UNRELATED))
    others = [curve for curve in sized if curve.key not in {own.key for own in ladder}]
    return Finding(group, leaving_out(estimate(entry, ladder), others, "no relatives in the sweep"))
