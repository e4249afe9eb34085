"""rare.json: the rare-event curves of a run."""

import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from homqec.core.files import write_file
from homqec.experiments.plan.labels import NEWEST_FORMAT
from homqec.experiments.store.history import read_json_list

RARE = "rare.json"


@dataclass(frozen=True)
class RareRate:
    p: float
    rate: float
    low: float
    high: float
    extrapolated: bool
    decoder_p: float


@dataclass(frozen=True)
class RareCurve:
    id: str
    sweep: str
    code: str
    decoder: str
    group: str
    shots: int
    seed: int
    points: tuple[RareRate, ...]


def read_rare_curves(folder: Path) -> list[RareCurve]:
    """From the oldest to the most recently asked for."""
    *settings, _ = (field.name for field in fields(RareCurve))
    return [
        RareCurve(
            **{name: entry[name] for name in settings},
            points=tuple(RareRate(**point) for point in entry["points"]),
        )
        for entry in read_json_list(folder / RARE)
    ]


def add_rare_curve(folder: Path, curve: RareCurve) -> None:
    curves = [*(other for other in read_rare_curves(folder) if other.id != curve.id), curve]
    entries = [{"format": NEWEST_FORMAT, **asdict(entry)} for entry in curves]
    write_file(folder / RARE, json.dumps(entries, indent=1) + "\n")
