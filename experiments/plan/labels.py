"""What a point stands for: the record behind the `json_metadata` of its rows."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

NEWEST_FORMAT = 1
FROM_FILE = "from file"  # The `noise` of a ready-made circuit.

TEXT_KEYS = ("sweep", "code", "noise", "basis", "schedule", "detectors")
NUMBER_KEYS = ("n", "k", "d", "d_lower", "weight", "qubits", "p", "rounds")
_KEYS_OF_FILES = ("sweep", "code", "n", "k", "noise", "basis", "auto", "d", "p", "rounds")


def as_number(value: object) -> float | None:
    """A finite number, as an int if it is whole; None for anything else."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return None if not math.isfinite(number) else int(number) if number.is_integer() else number


def is_own(metadata: object) -> bool:
    return isinstance(metadata, dict) and {"format", "sweep", "code"} <= set(metadata)


@dataclass(frozen=True, kw_only=True)
class Label:
    """None stands for what is not known, as in other people's files."""

    sweep: str | None = None
    code: str | None = None
    noise: str | None = None
    basis: str | None = None
    schedule: str | None = None
    detectors: str | None = None
    n: float | None = None
    k: float | None = None
    d: float | None = None
    d_lower: float | None = None
    weight: float | None = None
    qubits: float | None = None
    p: float | None = None
    rounds: float | None = None
    rounds_rule: str | None = None
    auto: bool = False

    @staticmethod
    def from_json(metadata: object) -> "Label":
        known: Mapping[str, object] = metadata if isinstance(metadata, Mapping) else {}
        texts = (*TEXT_KEYS, "rounds_rule")
        values: dict[str, object] = {k: str(known[k]) for k in texts if known.get(k) is not None}
        values |= {key: as_number(known.get(key)) for key in NUMBER_KEYS}
        values["rounds"] = values["rounds"] or as_number(known.get("r"))
        return Label(**values, auto=bool(known.get("auto")))  # type: ignore[arg-type]

    def to_json(self) -> dict[str, object]:
        """A point's `strong_id` hashes this, so its keys and their types never change."""
        values = asdict(self)
        keys = _KEYS_OF_FILES if self.noise == FROM_FILE else values
        return {"format": NEWEST_FORMAT, **{key: values[key] for key in keys}}

    @property
    def exact(self) -> bool:
        """Whether `d` is the distance, and not just an upper bound."""
        return self.d_lower in (None, self.d)

    def group_key(self, decoder: str) -> str:
        """Equal for the points of a run that one threshold is taken from. rare.json stores it."""
        settings = self.sweep, self.noise, self.basis, self.schedule, self.detectors
        return json.dumps([*settings, self.rounds_rule, "auto" if self.auto else decoder])


class StoredPoint(NamedTuple):
    """A point that the run's folder already has counts of."""

    strong_id: str
    decoder: str
    label: Label
