"""Counts of well-known codes, in `references.csv`. `tools/references.py` samples them."""

import csv
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources

from homqec.experiments.plan.labels import Label

_SURFACE = "rotated_surface"
_RIVALS = 2


@dataclass(frozen=True)
class Reference:
    name: str
    label: Label
    counts: list[tuple[float, int, int]]  # p, shots and failures, by rising p.


def _shipped() -> list[Reference]:
    text = resources.files(__package__).joinpath("references.csv").read_text(encoding="utf-8")
    by_code = defaultdict(list)
    for row in csv.DictReader(text.splitlines()):
        point = float(row.pop("p")), int(row.pop("shots")), int(row.pop("errors"))
        by_code[row["name"], Label.from_json(row)].append(point)
    return [Reference(name, label, sorted(points)) for (name, label), points in by_code.items()]


def references_for(labels: Sequence[Label]) -> list[Reference]:
    """The surface code nearest in distance and the rivals nearest in size, under these settings."""
    first = labels[0]
    alike = [
        reference
        for reference in _shipped()
        if (reference.label.noise, reference.label.basis) == (first.noise, first.basis)
        and (first.rounds_rule == "d" or reference.label.rounds == first.rounds)
        and not first.operation
        and reference.label.code not in {label.code for label in labels}
    ]

    def nearest(references: list[Reference], key: str, count: int) -> list[Reference]:
        def apart(reference: Reference) -> float:
            size = getattr(reference.label, key)
            return min(abs(math.log(size / getattr(label, key))) for label in labels)

        return sorted(references, key=apart)[:count]

    surfaces = [each for each in alike if str(each.label.code).startswith(_SURFACE)]
    rivals = [each for each in alike if each not in surfaces]
    return nearest(surfaces, "d", 1) + nearest(rivals, "n", _RIVALS)
