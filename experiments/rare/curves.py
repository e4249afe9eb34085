"""Rare-event curves, on their own and as part of a run."""

import hashlib
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import sinter

from homqec.codes.css import CSSCode
from homqec.core.errors import integer
from homqec.experiments.plan.config import load_config
from homqec.experiments.plan.curves import Curve, curves_of
from homqec.experiments.plan.points import Point
from homqec.experiments.plan.sweeps import Plan
from homqec.experiments.rare.strata import Strata
from homqec.experiments.sampling.display import Display
from homqec.experiments.store.rare_curves import (
    RareCurve,
    RareRate,
    add_rare_curve,
    read_rare_curves,
)
from homqec.noise.model import NoiseModel


def _estimate(curve: Curve, strengths: Sequence[float], shots: int, seed: int) -> list[RareRate]:
    positive = [p for p in strengths if p > 0] or [curve.noise.max_p / 100]
    reference = float(f"{math.sqrt(min(positive) * max(positive)):.6g}")
    reference = min(reference, curve.noise.max_p)
    targets, onset = [curve.point(p).job for p in strengths], (curve.distance + 1) // 2
    strata = Strata(curve.point(reference).job, targets, onset, seed)
    strata.sample(shots)
    results = zip(strengths, strata.results(), strict=True)
    return [RareRate(p, *result, decoder_p=reference) for p, result in results]


def rare(
    code: CSSCode | str,
    noise: NoiseModel | str,
    p: float | Sequence[float],
    *,
    decoder: sinter.Decoder | str = "auto",
    rounds: int | str = "d",
    basis: str = "z",
    schedule: str = "auto",
    shots: int = 1_000_000,
    seed: int = 0,
) -> pd.DataFrame:
    """Failure rates per shot at each p, from one set of samples with fixed numbers of faults.

    `low` and `high` are a 95% interval that allows for every stratum, sampled or not, and rests on
    no fit. `extrapolated` says that part of `rate` does. The decoder has the priors of `decoder_p`.
    """
    settings = {"rounds": rounds, "basis": basis, "schedule": schedule}
    sweep = load_config(
        {"sweep": {"codes": [code], "noise": noise, "p": p, "decoders": [decoder], **settings}}
    ).sweep[0]
    shots, seed = integer("shots", shots, 1), integer("seed", seed, 0)
    assert isinstance(sweep.p, list)
    return pd.DataFrame(_estimate(curves_of(sweep)[0][0], sweep.p, shots, seed))


def _strengths(plan: Plan, curve: Curve, points: Sequence[Point]) -> list[float]:
    """`rare = true` means the sampled strengths, and two decades below them."""
    if isinstance(plan.sweep.rare, list):
        return plan.sweep.rare
    sampled = {p.label.p for p in points if p.label.sweep == plan.sweep.name and p.label.p}
    lowest = min(sampled, default=curve.noise.max_p / 100)
    return sorted(
        sampled | {float(f"{p:.3g}") for p in lowest * np.geomspace(0.01, 1, 6, endpoint=False)}
    )


def sample_rare_curves(
    folder: Path, plan: Plan, sampled: Sequence[Point], seed: int, display: Display
) -> None:
    """Put a sweep's curves into the folder's rare.json, unless they are there already."""
    shots = plan.sweep.rare_shots
    for curve in plan.curves:
        display.begin(f"Rare events of {curve.label.code}")
        strengths, decoder = _strengths(plan, curve, sampled), curve.decoder.spec
        identity = [curve.point(p).strong_id for p in strengths], shots, seed
        key = hashlib.sha256(repr(identity).encode()).hexdigest()
        found = next((entry for entry in read_rare_curves(folder) if entry.id == key), None)
        if found is None:
            place = plan.sweep.name, str(curve.label.code), decoder, curve.label.group_key(decoder)
            rates = tuple(_estimate(curve, strengths, shots, seed))
            found = RareCurve(key, *place, shots, seed, rates)
        add_rare_curve(folder, found)
