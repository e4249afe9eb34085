"""Deciding which points form a curve, and which curves a family."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from homqec.experiments.analysis.measurements import Measurement
from homqec.experiments.plan.labels import FROM_FILE, Label, as_number, is_own
from homqec.experiments.store.counts import Total


def _splitting_keys(records: list[Total]) -> list[str]:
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


def _foreign_metadata(record: Total) -> dict[str, object]:
    return dict(record.metadata) if isinstance(record.metadata, dict) else {}


def _grouping_labels(records: list[Total]) -> list[str]:
    """For each record of somebody else's file, the name of the experiment that it belongs to."""
    keys = _splitting_keys(records)
    tables = [_foreign_metadata(record) for record in records]
    columns = []
    for key in keys:
        plain = [f"{key}={table.get(key)}" for table in tables]
        # Rounds of d and of 3d are two experiments, not one for each number of rounds.
        values = [(as_number(table.get(key)), as_number(table.get("d"))) for table in tables]
        scaled = [f"{key}={v / d:g}d" if v is not None and d else "" for v, d in values]
        columns.append(scaled if all(scaled) and len(set(scaled)) < len(set(plain)) else plain)
    return [", ".join(column[i] for column in columns) for i in range(len(records))]


def _placed(total: Total, foreign_label: str) -> Measurement:
    label = Label.from_json(total.metadata)
    by_distance = f"d={label.d:g}" if label.d and label.p is not None else None
    if is_own(total.metadata):
        group = label.group_key(total.decoder)
        curve = (by_distance if label.noise == FROM_FILE else None) or str(label.code)
    else:
        label = replace(label, sweep=label.sweep or foreign_label or "all")
        group = json.dumps([label.sweep, foreign_label, total.decoder])
        curve = by_distance or json.dumps(total.metadata)
    return Measurement(total, label, group, curve)


def place(totals: Sequence[Total]) -> list[Measurement]:
    foreign = [total for total in totals if not is_own(total.metadata)]
    labels = dict(zip(map(id, foreign), _grouping_labels(foreign), strict=True))
    return [_placed(total, labels.get(id(total), "")) for total in totals]
