"""The one number of a ladder of codes: a threshold, or else the crossing of its largest two."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from homqec.experiments.analysis.brackets import (
    BENT_RATE,
    bracket,
    bracketed_crossing,
    preferably_unsaturated,
    unsaturated,
)
from homqec.experiments.analysis.crossings import NoEstimate
from homqec.experiments.analysis.findings import BRACKETED, CROSSING, SCALING, Estimate, Threshold
from homqec.experiments.analysis.limits import Limit, fit_limit
from homqec.experiments.analysis.rates import Counts
from homqec.experiments.analysis.scaling import Scaling, fit_scaling
from homqec.experiments.analysis.series import Series
from homqec.experiments.analysis.sizes import (
    by_parity,
    obstacle_to_scaling,
    shorter_ladders,
    speaks_at,
    successive,
    why_unusable,
)

_WIDE = 0.025  # A half-width, relative to the threshold.
_POOR_FIT = 0.01  # A p-value.
_PARITY = "Odd and even distances follow different curves"


def _sentences(*notes: str | None) -> str | None:
    return " ".join(filter(None, notes)) or None


def _listed(sizes: Sequence[float]) -> str:
    *others, last = (f"{size:g}" for size in sizes)
    return f"{', '.join(others)} and {last}" if others else last


def _larger_sizes(ladder: Sequence[Series]) -> tuple[float, ...]:
    largest = ladder[-1].size
    return tuple(largest + 2 * max(round(largest * n / 4), n) for n in (1, 2))


def _scaled(entry: Threshold, ladder: Sequence[Series], plain: Scaling, limit: Limit) -> Threshold:
    notes = []
    suggested: tuple[float, ...] = ()
    if limit.p_value < _POOR_FIT:
        notes.append("The scaling form fits poorly, so the interval is widened; see the crossings.")
    if limit.high - limit.low > 2 * _WIDE * limit.threshold:
        suggested = _larger_sizes(ladder)
        notes.append(
            "These sizes and shots leave the finite-size correction loose. Adding "
            f"d = {_listed(suggested)} would narrow the interval."
        )
    if not min(c.p[0] for c in ladder) <= limit.threshold <= max(c.p[-1] for c in ladder):
        notes.append("The limit lies outside the sampled range of p; add points around it.")
    return replace(
        replace(entry, **vars(plain)),
        threshold=limit.threshold,
        low=limit.low,
        high=limit.high,
        method=SCALING,
        reason=_sentences(*notes),
        uncorrected=Estimate(plain.threshold, plain.low, plain.high),
        corrections=limit.corrections,
        suggested_sizes=suggested,
    )


def _crossed(entry: Threshold, small: Series, large: Series, obstacle: str) -> Threshold:
    p, low, high, is_bracket = bracketed_crossing(small.counts, large.counts)
    if p is None:
        reason = (
            f"{large.name} beats {small.name} at p = {low:g} and is at or near saturation by "
            f"{high:g}. They cross in between, and these counts do not say where; add points there."
        )
        return replace(entry, status=BRACKETED, low=low, high=high, reason=reason)
    reason = f"A {CROSSING} of {small.name} and {large.name}, not a threshold, since {obstacle}."
    if is_bracket:
        reason += (
            f" The larger wins at p = {low:g} and is at or near saturation by {high:g}. That is "
            "the interval, and the value inside it is only extrapolated or interpolated; add "
            "points between them."
        )
    if {small.size % 2, large.size % 2} == {0, 1}:
        reason += f" {_PARITY}, which can move it far."
    return replace(entry, threshold=p, low=low, high=high, method=CROSSING, reason=reason)


def _on_a_coarse_grid(entry: Threshold, ladder: Sequence[Series]) -> Threshold:
    """The largest code against one of about half its size: far enough to tell, with less drift."""
    *others, large = ladder
    bracketed = [c for c in others if c.size < large.size and bracket(c.counts, large.counts)]
    small = min(bracketed, key=lambda curve: abs(curve.size - large.size / 2))
    return _crossed(entry, small, large, "the values of p lie too far apart for a scaling fit")


def _by_scaling(entry: Threshold, ladder: Sequence[Series]) -> Threshold:
    small, large, sizes = ladder[0], ladder[-1], [curve.size for curve in ladder]
    curves = unsaturated([curve.counts for curve in ladder])
    guess = bracketed_crossing(small.counts, large.counts)
    plain = fit_scaling(curves, sizes, guess.p or (guess.low * guess.high) ** 0.5)
    is_outside = bool(plain and not plain.window[0] <= plain.threshold <= plain.window[1])
    limit = fit_limit(curves, sizes, plain) if plain and not is_outside else None
    ends = bracket(small.counts, large.counts)
    is_sound = ends and limit and ends.admits(limit.threshold, limit.low, limit.high)
    # No polynomial follows a curve from its foot to where it levels off.
    is_bent = False
    if plain and plain.window[1] > 2 * plain.window[0]:
        fitted = large.counts.rate[large.counts.p <= plain.window[1]]
        is_bent = fitted.max(initial=0) > BENT_RATE or plain.p_value < _POOR_FIT
    if ends and ends.is_coarse and (ends.ends_saturated or is_bent or not is_sound):
        return _on_a_coarse_grid(entry, ladder)
    if is_outside and not ends:
        raise NoEstimate(
            "outside_range", "The fitted crossing lies outside the sampled range of p."
        )
    if not (plain and limit):
        return _crossed(entry, small, large, "too few points lie near the crossing")
    if limit.low == 0 or limit.high == 1:
        more = _larger_sizes(ladder)
        obstacle = f"these sizes and shots set no bound on its drift; add d = {_listed(more)}"
        return replace(_crossed(entry, small, large, obstacle), suggested_sizes=more)
    return _scaled(entry, ladder, plain, limit)


def _estimated(entry: Threshold, ladder: Sequence[Series]) -> Threshold:
    if not (pairs := successive(ladder)):
        raise NoEstimate(
            "too_little_data", "A threshold needs curves over p for two distances or more."
        )
    obstacle = obstacle_to_scaling([curve.label for curve in ladder])
    return _crossed(entry, *pairs[-1], obstacle) if obstacle else _by_scaling(entry, ladder)


def _without_vetoes(entry: Threshold, ladder: Sequence[Series]) -> Threshold:
    """Leave out sizes that stand in the way with little to say, but never one that speaks up."""
    try:
        return _estimated(entry, ladder)
    except NoEstimate:
        for kept in shorter_ladders(ladder):
            with suppress(NoEstimate):
                found, counts = _estimated(entry, kept), [curve.counts for curve in kept]
                others = [curve for curve in ladder if curve.key not in {c.key for c in kept}]
                meeting = (found.uncorrected or found).threshold or found.low or 0
                if not any(speaks_at(curve.counts, meeting, counts) for curve in others):
                    return leaving_out(found, others, "too few shots around the crossing")
        raise


def leaving_out(found: Threshold, curves: Sequence[Series], why: str) -> Threshold:
    notes = (f"{curve.name} is left out: it has {why}." for curve in curves)
    names = found.left_out + tuple(curve.name for curve in curves)
    return replace(found, reason=_sentences(found.reason, *notes), left_out=names)


def _apart(entry: Threshold, classes: Sequence[Sequence[Series]]) -> Threshold:
    """The sharper result of the two parities, widened to the other's if they disagree."""
    sizes = [sorted({curve.size for curve in own}) for own in classes]
    if len(sizes[0]) < 3:
        missing = _listed([sizes[0][-1] + 2 * max(1, round(sizes[0][-1] / 4))])
        raise NoEstimate(
            "mixed_parity",
            f"{_PARITY}, and a fit needs three of one kind: add d = {missing} to "
            f"{_listed(sizes[0])}. The crossings are between like sizes.",
        )
    results, refusals = {}, []
    for index in (index for index in (0, 1) if len(sizes[index]) >= 3):
        try:
            results[index] = _without_vetoes(entry, classes[index])
        except NoEstimate as refusal:
            refusals.append(refusal)
    if not results:
        raise refusals[0]
    ends = {index: (found.low or 0, found.high or 1) for index, found in results.items()}
    best = min(ends, key=lambda i: (results[i].method != SCALING, ends[i][1] - ends[i][0]))
    found, other = results[best], results.get(1 - best)
    note = f"{_PARITY}, so d = {_listed(sizes[best])} are fitted apart"
    if other and other.method == SCALING:
        note += f"; d = {_listed(sizes[1 - best])} give {other.text}"
        lows, highs = zip(*ends.values(), strict=True)
        if max(lows) > min(highs):
            found = replace(found, low=min(lows), high=max(highs))
            note += ", which disagrees, so the interval spans both"
    else:
        note += f", without {_listed(sizes[1 - best])}"
    names = found.left_out + tuple(curve.name for curve in classes[1 - best])
    return replace(found, reason=_sentences(f"{note}.", found.reason), left_out=names)


def estimate(entry: Threshold, ladder: Sequence[Series]) -> Threshold:
    """`entry` with its number, or with the reason why there is none."""
    unusable = {curve.key: why for curve in ladder if (why := why_unusable(curve.counts))}
    usable = [curve for curve in ladder if curve.key not in unusable]
    if not successive(usable):
        unusable, usable = {}, list(ladder)

    def from_counts(counts: Sequence[Counts]) -> Threshold:
        curves = [curve.up_to(own.p[-1]) for curve, own in zip(usable, counts, strict=True)]
        classes = by_parity(curves)
        return _apart(entry, classes) if len(classes) > 1 else _without_vetoes(entry, curves)

    try:
        found = preferably_unsaturated([curve.counts for curve in usable], from_counts)
    except NoEstimate as error:
        return replace(entry, status=error.status, reason=error.reason)
    for curve in (curve for curve in ladder if curve.key in unusable):
        found = leaving_out(found, [curve], unusable[curve.key])
    return found
