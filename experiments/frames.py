"""Results as pandas DataFrames, for users; the stages pass records."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from homqec.core.files import PathLike
from homqec.experiments.analysis.grouping import Keys, place
from homqec.experiments.analysis.measurements import Measurement, Rates, column
from homqec.experiments.analysis.series import groups
from homqec.experiments.analysis.thresholds import analyse
from homqec.experiments.plan.labels import NUMBER_KEYS, TEXT_KEYS, Label
from homqec.experiments.store.batch import Flips, GaveUp, OutcomeErrors
from homqec.experiments.store.counts import Total
from homqec.experiments.store.folder import read_totals
from homqec.experiments.store.rare_curves import COUNTED

_COUNTS = ("shots", "errors", "discards", "seconds", "decode_seconds")
_FLIPS = ("flip_shots", "flip_failures", "flips", "flip_squares")
_GAVE_UP = ("gave_up", "gave_up_errors")
_PLACE = ("group", "curve", "family", "grouping")
_COLUMNS = (*TEXT_KEYS, *NUMBER_KEYS, "decoder", *_COUNTS, "strong_id", *_PLACE, "json_metadata")
_NO_COLUMNS = (
    "rounds_rule",
    "schedule_id",
    "circuit_digest",
    "decoder_revision",
    "replaced_decoder",
    "counts_gaps",
    "gap_revision",
    "measured",
    "added_noise",
    "noise_caveat",
    "operation",
    "operation_observables",
)


def table_of(points: Sequence[Measurement]) -> pd.DataFrame:
    rows = [vars(point.label) | vars(point.total) | vars(point) for point in points]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    table["noise"] = [point.label.noise_model for point in points]
    table["json_metadata"] = [json.dumps(point.total.metadata) for point in points]
    for key in (*NUMBER_KEYS, *_COUNTS):
        table[key] = pd.to_numeric(table[key])
    flips = {key: [point.total.flips[i] for point in points] for i, key in enumerate(_FLIPS)}
    gave_up = {key: [point.total.gave_up[i] for point in points] for i, key in enumerate(_GAVE_UP)}
    measured = [point.label.what_is_measured for point in points]
    rates = vars(Rates.of(points))
    table = table.astype({"p": float})
    table = table.assign(**rates, **flips, measured=measured, **gave_up, method=COUNTED)
    outcomes = {
        key: column(point.total.outcome[i] if point.label.has_outcome else None for point in points)
        for i, key in enumerate(OutcomeErrors._fields)
    }
    built = (point.label.operation or (point.label.rounds_rule and "memory") for point in points)
    return table.assign(operation=list(built), **outcomes)


def _points_of(table: pd.DataFrame) -> list[Measurement]:
    points = []
    for row in table.astype(object).where(table.notna(), None).to_dict("records"):
        metadata = json.loads(row.get("json_metadata") or "null")
        flips = Flips(*(row.get(key) or 0 for key in _FLIPS))
        gave_up = GaveUp(*(row.get(key) or 0 for key in _GAVE_UP))
        counts = {key: row[key] for key in _COUNTS}
        total = Total(
            row["strong_id"], row["decoder"], metadata, **counts, flips=flips, gave_up=gave_up
        )
        place = (row.get(key) or "" for key in _PLACE)
        stored = Label.from_json(metadata)
        label = replace(Label.from_json(row), **{key: getattr(stored, key) for key in _NO_COLUMNS})
        label = replace(label, noise=stored.noise) if stored.added_noise else label
        points.append(Measurement(total, label, *place))
    return points


def read_stats(*sources: PathLike) -> pd.DataFrame:
    """The points of run folders or sinter CSV files. A batch that several hold counts once.

    `rate` is per shot, and `low` and `high` are its 95% Clopper-Pearson interval. Every other
    rate has its own, as `_low` and `_high`.
    `rate_per_observable` is measured on `flip_shots` shots, and is missing where those are none.
    `gave_up` counts the shots on which the decoder gave up, and `gave_up_errors` those that failed.
    Of a logical measurement's failures, `wrong_outcome` counts those of its result and `damaged`
    those of the other observables. An `operation` has no rates for a round or a qubit.
    """
    return table_of(place(read_totals(sources)))


def thresholds(
    source: pd.DataFrame | PathLike,
    *,
    size: str | None = None,
    p: str | None = None,
    group_by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """A row for each family and decoder, from what `run` returned, a run's folder or a sinter CSV.

    `status` is "ok", or else `threshold` is missing and `reason` says why. `low` and `high` are a
    95% interval. A scaling result is for infinite size, and its interval includes the finite-size
    error; `uncorrected` is the plain fit. `grouping` says how the rows were put into families.

    Args:
        size, p: the keys of the metadata that hold the code's size and the noise strength.
        group_by: the keys that tell families apart. Rows that differ only in others are pooled.
    """
    keys = Keys.of(size, p, group_by)
    if isinstance(source, str | os.PathLike):
        points = place(read_totals([source]), keys)
    else:
        points = _points_of(source)
        points = points if keys == Keys() else place([point.total for point in points], keys)
    found = groups(points, add_up=group_by is not None)
    return pd.DataFrame([analyse(group).threshold.to_json() for group in found])
