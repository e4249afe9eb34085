"""Thresholds, pseudo-thresholds and suppression factors from a table of results."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from homqec.core.files import PathLike
from homqec.experiments.crossings import NoEstimate, crossing
from homqec.experiments.scaling import fit_scaling
from homqec.experiments.statistics import Z95, Counts, over_rounds, per_part
from homqec.experiments.table import Group, Series, as_table, groups

SCALING = "finite-size scaling"
CROSSING = "finite-size crossing"


def obstacle_to_scaling(codes: Sequence[Series | Mapping[str, Any]]) -> str | None:
    """Why these codes are not one system at several sizes, or None if they are."""
    if any(code["d_lower"] not in (None, code["d"]) for code in codes):
        return "some distances are only bounds"
    for key, name in (("k", "k"), ("weight", "the check weight")):
        if len({code[key] for code in codes}) > 1:
            return f"{name} changes with size"
    return (
        "there are fewer than three distances" if len({code["d"] for code in codes}) < 3 else None
    )


def _crossing_or_none(small: Counts, large: Counts) -> dict[str, Any]:
    try:
        return {**crossing(small, large)._asdict(), "status": "ok"}
    except NoEstimate as error:
        return {"p": None, "low": None, "high": None, "status": error.status}


def _pseudo_threshold(curve: Series) -> dict[str, Any]:
    """Where the code fails as often as k bare qubits that each flip at rate p in a round."""
    counts, k = curve.counts, curve["k"] or 1
    bare = over_rounds(per_part(counts.p, 1 / k), curve["rounds"] or 1, k)
    certain = np.full(len(counts.p), 1e15)
    found = _crossing_or_none(Counts(counts.p, certain, certain * bare), counts)
    return {"code": curve["curve"], "label": curve.label, **found}


def _suppression(small: Series, large: Series) -> dict[str, Any] | None:
    """Lambda: the fall in the rate per round for each 2 of d, at the lowest well-sampled p."""
    both = small.points.merge(large.points, on="p")
    both = both[
        (both.errors_x >= 10) & (both.errors_y >= 10) & (both.rate_x < 1) & (both.rate_y < 1)
    ]
    if both.empty:
        return None
    point = both.iloc[0]
    column = "rate_per_round" if small["rounds"] and large["rounds"] else "rate"
    power = 2 / (large["d"] - small["d"])
    factor = float(point[f"{column}_x"] / point[f"{column}_y"]) ** power
    spread = float(np.exp(Z95 * power * np.sqrt(1 / point.errors_x + 1 / point.errors_y)))
    bounds = {"low": factor / spread, "high": factor * spread}
    return {"sizes": [small.label, large.label], "p": float(point.p), "factor": factor, **bounds}


def _estimate(ladder: list[Series], pairs: list[tuple[Series, Series]]) -> dict[str, Any]:
    if not pairs:
        raise NoEstimate(
            "too_little_data", "A threshold needs curves over p for two distances or more."
        )
    obstacle = obstacle_to_scaling(ladder)
    if obstacle is None:
        guess = crossing(ladder[0].counts, ladder[-1].counts).p
        fit = fit_scaling([c.counts for c in ladder], [c["d"] for c in ladder], guess)
        if fit is not None:
            if not fit.window[0] <= fit.threshold <= fit.window[1]:
                raise NoEstimate(
                    "outside_range", "The fitted crossing lies outside the sampled range of p."
                )
            poor = "The scaling form fits poorly, so the interval is widened; see the crossings."
            return {**vars(fit), "method": SCALING, "reason": poor if fit.p_value < 0.01 else None}
        obstacle, pairs = "too few points lie near the crossing", [(ladder[0], ladder[-1])]
    small, large = pairs[-1]
    found = crossing(small.counts, large.counts)
    reason = f"A {CROSSING} of {small.label} and {large.label}, not a threshold, since {obstacle}."
    return {
        "threshold": found.p,
        "low": found.low,
        "high": found.high,
        "method": CROSSING,
        "reason": reason,
    }


def analyse(group: Group) -> dict[str, Any]:
    """One entry of thresholds.json."""
    ladder = [curve for curve in group.curves if curve["d"] and len(curve.counts.p)]
    pairs = [
        (small, large) for small, large in itertools.pairwise(ladder) if small["d"] < large["d"]
    ]
    entry = {
        **{key: group[key] for key in ("sweep", "noise")},
        "decoder": group.decoder,
        "basis": group["basis"],
        "status": "ok",
        **dict.fromkeys(
            ("threshold", "low", "high", "nu", "reason", "method", "nu_low", "nu_high")
        ),
        **dict.fromkeys(("chi2", "dof", "p_value", "window", "points")),
        "schedule": group["schedule"],
    }
    try:
        entry |= _estimate(ladder, pairs)
    except NoEstimate as error:
        entry |= {"status": error.status, "reason": error.reason}
    return entry | {
        "crossings": [
            {"sizes": [small.label, large.label], **_crossing_or_none(small.counts, large.counts)}
            for small, large in pairs
        ],
        "pseudo_thresholds": [_pseudo_threshold(curve) for curve in ladder],
        "suppression": list(filter(None, itertools.starmap(_suppression, pairs))),
    }


def thresholds(source: pd.DataFrame | PathLike) -> pd.DataFrame:
    """A row for each sweep and decoder, from what `run` returned, a run's folder or a sinter CSV.

    `status` is "ok", or else `threshold` is missing and `reason` says why. `low` and `high` are a
    95% interval of the sampling error.
    """
    return pd.DataFrame([analyse(group) for group in groups(as_table(source))])


def estimate_text(value: float | None, low: float | None, high: float | None) -> str:
    """A probability and its interval in per cent, with the digits that the interval supports."""
    if value is None or low is None or high is None:
        return "none"
    digits = int(np.clip(1 - np.floor(np.log10(max(100 * (high - low), 1e-9))), 0, 8))
    return f"{100 * value:.{digits}f}% [{100 * low:.{digits}f}, {100 * high:.{digits}f}]"
