"""Rare-event curves, on their own and as part of a run."""

import hashlib
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import sinter

from homqec.codes.css import CSSCode
from homqec.core.errors import integer
from homqec.core.files import write_file
from homqec.experiments.config import load_config
from homqec.experiments.points import Curve, curves_of
from homqec.experiments.sinter_csv import NEWEST_FORMAT
from homqec.experiments.store import Record, read_json_list
from homqec.experiments.strata import Strata
from homqec.experiments.table import tabulate
from homqec.noise.model import NoiseModel

RARE = "rare.json"


def _estimate(
    curve: Curve, strengths: Sequence[float], shots: int, seed: int
) -> list[dict[str, Any]]:
    positive = [p for p in strengths if p > 0] or [curve.noise.max_p / 100]
    reference = float(f"{math.sqrt(min(positive) * max(positive)):.6g}")
    reference = min(reference, curve.noise.max_p)
    targets, onset = [curve.point(p).job for p in strengths], (curve.metadata["d"] + 1) // 2
    strata = Strata(curve.point(reference).job, targets, onset, seed)
    strata.sample(shots)
    return [
        {"p": p, **result, "decoder_p": reference}
        for p, result in zip(strengths, strata.results(), strict=True)
    ]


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


def add_rare_curve(
    folder: Path, curve: Curve, strengths: Sequence[float], shots: int, seed: int
) -> None:
    """Put a curve into the folder's rare.json, unless it is there already."""
    points = [curve.point(p) for p in strengths]
    key = hashlib.sha256(
        repr(([point.strong_id for point in points], shots, seed)).encode()
    ).hexdigest()
    entries = read_json_list(folder / RARE)
    entry = next((entry for entry in entries if entry.get("id") == key), None)
    if entry is None:
        place = tabulate([Record(key, points[0].decoder, points[0].metadata)]).iloc[0]
        entry = {
            "format": NEWEST_FORMAT,
            "id": key,
            **{name: place[name] for name in ("sweep", "code", "decoder", "group")},
            "shots": shots,
            "seed": seed,
            "points": _estimate(curve, strengths, shots, seed),
        }
    others = [other for other in entries if other is not entry]
    write_file(folder / RARE, json.dumps([*others, entry], indent=1) + "\n")
