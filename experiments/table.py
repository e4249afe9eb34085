"""Results as a pandas DataFrame with a row for each point, and their grouping into curves."""

import json
import math
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from homqec.core.binomial import interval
from homqec.core.errors import InputError
from homqec.core.files import PathLike
from homqec.experiments.sinter_csv import FROM_FILE, is_own
from homqec.experiments.statistics import Counts, over_rounds, per_part
from homqec.experiments.store import Record, read_store

_LABELS = ("sweep", "code", "noise", "basis", "schedule", "detectors")
_NUMBERS = ("n", "k", "d", "d_lower", "weight", "qubits", "p", "rounds")
_COUNTS = ("shots", "errors", "discards", "seconds")
_COLUMNS = (
    *_LABELS,
    *_NUMBERS,
    "decoder",
    *_COUNTS,
    "decode_seconds",
    "strong_id",
    "group",
    "curve",
)


def _number(value: Any) -> float | None:
    try:
        return (
            value if type(value) is int else float(value) if math.isfinite(float(value)) else None
        )
    except (TypeError, ValueError):
        return None


def _splitting_keys(records: list[Record]) -> list[str]:
    """The keys of somebody else's metadata that tell experiments apart, unlike n or rounds = 3d."""
    tables = [(r.decoder, _foreign_metadata(r)) for r in records]
    splitting: list[str] = []
    for key in sorted({key for _, table in tables for key in table} - {"d", "p"}):
        at_place, sizes, strengths = defaultdict(set), defaultdict(set), defaultdict(set)
        for decoder, table in tables:
            value, d, p = (json.dumps(table.get(name)) for name in (key, "d", "p"))
            at_place[decoder, d, p, *(json.dumps(table.get(other)) for other in splitting)].add(
                value
            )
            sizes[value].add(d)
            strengths[value].add(p)
        clashes = any(len(values) > 1 for values in at_place.values())
        is_text = all(isinstance(table.get(key), str) for _, table in tables)
        spans_curves = len(sizes) > 1 and all(
            len(sizes[v]) > 1 and len(strengths[v]) > 1 for v in sizes
        )
        varies_by_point = all(len(strengths[v]) == 1 for v in sizes)  # A file name, say.
        if (clashes or (is_text and spans_curves)) and not varies_by_point:
            splitting.append(key)
    return splitting


def _foreign_metadata(record: Record) -> dict[str, Any]:
    return dict(record.metadata) if isinstance(record.metadata, dict) else {}


def _grouping_labels(records: list[Record]) -> list[str]:
    """For each record of somebody else's file, the name of the experiment that it belongs to."""
    keys = _splitting_keys(records)
    tables = [_foreign_metadata(record) for record in records]
    columns = []
    for key in keys:
        plain = [f"{key}={table.get(key)}" for table in tables]
        # Rounds of d and of 3d are two experiments, not one for each number of rounds.
        values = [(_number(table.get(key)), _number(table.get("d"))) for table in tables]
        scaled = [f"{key}={v / d:g}d" if v is not None and d else "" for v, d in values]
        columns.append(scaled if all(scaled) and len(set(scaled)) < len(set(plain)) else plain)
    return [", ".join(column[i] for column in columns) for i in range(len(records))]


def _describe(record: Record, foreign_label: str) -> dict[str, Any]:
    known = _foreign_metadata(record)
    row = {key: None if known.get(key) is None else str(known[key]) for key in _LABELS}
    numbers = {key: _number(known.get(key)) for key in _NUMBERS}
    numbers["rounds"] = numbers["rounds"] or _number(known.get("r"))
    by_distance = f"d={numbers['d']:g}" if numbers["d"] and numbers["p"] is not None else None
    if is_own(known):
        settings = [
            known.get(key)
            for key in ("sweep", "noise", "basis", "schedule", "detectors", "rounds_rule")
        ]
        group = json.dumps([*settings, "auto" if known.get("auto") else record.decoder])
        curve = (by_distance if row["noise"] == FROM_FILE else None) or row["code"]
    else:
        row["sweep"] = row["sweep"] or foreign_label or "all"
        group = json.dumps([row["sweep"], foreign_label, record.decoder])
        curve = by_distance or json.dumps(record.metadata)
    rows = record.rows()
    timed = [batch.decode_seconds for batch in record.distinct_batches()]
    return {
        **row,
        **numbers,
        **{key: sum(getattr(counts, key) for counts in rows) for key in _COUNTS},
        "decoder": record.decoder,
        "decode_seconds": sum(timed) if timed else None,
        "strong_id": record.strong_id,
        "group": group,
        "curve": curve,
    }


def tabulate(records: Iterable[Record]) -> pd.DataFrame:
    records = list(records)
    foreign = [record for record in records if not is_own(record.metadata)]
    labels = dict(zip(map(id, foreign), _grouping_labels(foreign), strict=True))
    table = pd.DataFrame([_describe(r, labels.get(id(r), "")) for r in records], columns=_COLUMNS)
    for key in (*_NUMBERS, *_COUNTS, "decode_seconds"):
        table[key] = pd.to_numeric(table[key])
    kept = table.shots - table.discards
    table["rate"] = table.errors / kept
    table["low"], table["high"] = interval(table.errors, kept)
    k = table.k.to_numpy(dtype=float)
    observables = np.where(table.basis == "both", 2, 1) * np.nan_to_num(k, nan=1)
    table["rate_per_round"] = over_rounds(
        table.rate, 1 / table.rounds.to_numpy(dtype=float), observables
    )
    table["rate_per_qubit"] = per_part(table.rate, k)
    table["rate_per_qubit_round"] = per_part(table.rate_per_round, k)
    return table


def read_stats(*sources: PathLike) -> pd.DataFrame:
    """The points of run folders or sinter CSV files. A batch that several hold counts once.

    `rate` is per shot, and `low` and `high` are its 95% Clopper-Pearson interval.
    """
    return tabulate(read_store(sources).records.values())


def as_table(source: pd.DataFrame | PathLike) -> pd.DataFrame:
    return read_stats(source) if isinstance(source, str | os.PathLike) else source


def _plain(value: Any) -> Any:
    if pd.isna(value):
        return None
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


@dataclass(frozen=True)
class Series:
    """The points of one code under one decoder, by rising p."""

    points: pd.DataFrame

    def __getitem__(self, column: str) -> Any:
        """A value that all the points share, or None if it is not known."""
        return _plain(self.points[column].iloc[-1])

    @property
    def exact(self) -> bool:
        return self["d_lower"] in (None, self["d"])

    @property
    def label(self) -> str:
        if None in (self["n"], self["k"], self["d"]) or self["noise"] == FROM_FILE:
            return str(self["curve"])
        distance = self["d"] if self.exact else f"{self['d_lower']}..{self['d']}"
        return f"[[{self['n']},{self['k']},{distance}]]"

    @property
    def counts(self) -> Counts:
        points = self.points[self.points.p > 0]
        columns = (points.p, points.shots - points.discards, points.errors)
        return Counts(*(column.to_numpy(dtype=float) for column in columns))


@dataclass(frozen=True)
class Group:
    """The curves that one threshold is taken from, smallest code first."""

    key: str
    curves: list[Series]

    def __getitem__(self, column: str) -> Any:
        return self.curves[0][column]

    @property
    def decoder(self) -> str:
        """Several, joined by " + ", where `auto` chose differently for different codes."""
        return " + ".join(dict.fromkeys(curve["decoder"] for curve in self.curves))


def _experiments(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Where releases whose `auto` differed have sampled one code, each decoder stands apart."""
    for key, points in table.groupby("group", sort=False):
        if points[points.p != 0].groupby("curve").decoder.nunique().max() > 1:
            yield from ((key, rows) for _, rows in points.groupby("decoder", sort=False))
        else:
            yield key, points


def groups(table: pd.DataFrame) -> Iterator[Group]:
    for key, points in _experiments(table[table.shots > table.discards]):
        repeated = points.duplicated(["curve", "p"], keep="last")
        if repeated.any():
            warnings.warn(
                f"In {points.sweep.iloc[0]!r}, {repeated.sum()} point(s) were sampled again with "
                "another circuit or strong_id. Only the latest of each is analysed.",
                stacklevel=2,
            )
        curves = [Series(rows.sort_values("p")) for _, rows in points[~repeated].groupby("curve")]
        yield Group(key, sorted(curves, key=lambda curve: (curve["d"] or 0, curve["n"] or 0)))


def read_groups(sources: Sequence[PathLike]) -> list[Group]:
    found = list(groups(read_stats(*sources)))
    if not found:
        raise InputError(
            f"There are no counts in {', '.join(map(str, sources)) or 'what was given'}."
        )
    return found
