"""Results as pandas DataFrames, for users; the stages pass records."""

import os
from collections.abc import Sequence

import pandas as pd

from homqec.core.files import PathLike
from homqec.experiments.analysis.curves import groups
from homqec.experiments.analysis.grouping import place
from homqec.experiments.analysis.measurements import Measurement, Rates
from homqec.experiments.analysis.thresholds import analyse
from homqec.experiments.plan.labels import NUMBER_KEYS, TEXT_KEYS, Label
from homqec.experiments.store.counts import Total
from homqec.experiments.store.folder import read_totals

_COUNTS = ("shots", "errors", "discards", "seconds", "decode_seconds")
_COLUMNS = (*TEXT_KEYS, *NUMBER_KEYS, "decoder", *_COUNTS, "strong_id", "group", "curve")


def table_of(points: Sequence[Measurement]) -> pd.DataFrame:
    rows = [vars(point.label) | vars(point.total) | vars(point) for point in points]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    for key in (*NUMBER_KEYS, *_COUNTS):
        table[key] = pd.to_numeric(table[key])
    return table.astype({"p": float}).assign(**vars(Rates.of(points)))


def _points_of(table: pd.DataFrame) -> list[Measurement]:
    points = []
    for row in table.astype(object).where(table.notna(), None).to_dict("records"):
        total = Total(row["strong_id"], row["decoder"], None, *(row[key] for key in _COUNTS))
        points.append(Measurement(total, Label.from_json(row), row["group"], row["curve"]))
    return points


def read_stats(*sources: PathLike) -> pd.DataFrame:
    """The points of run folders or sinter CSV files. A batch that several hold counts once.

    `rate` is per shot, and `low` and `high` are its 95% Clopper-Pearson interval.
    """
    return table_of(place(read_totals(sources)))


def thresholds(source: pd.DataFrame | PathLike) -> pd.DataFrame:
    """A row for each sweep and decoder, from what `run` returned, a run's folder or a sinter CSV.

    `status` is "ok", or else `threshold` is missing and `reason` says why. `low` and `high` are a
    95% interval of the sampling error.
    """
    stored = isinstance(source, str | os.PathLike)
    points = place(read_totals([source])) if stored else _points_of(source)
    return pd.DataFrame([analyse(group).threshold.to_json() for group in groups(points)])
