"""What a point stands for: the record behind the `json_metadata` of its rows."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeGuard

NEWEST_FORMAT = 1
FROM_FILE = "from file"  # The `noise` of a ready-made circuit.

TEXT_KEYS = ("sweep", "code", "noise", "basis", "schedule", "detectors")
NUMBER_KEYS = ("n", "k", "d", "d_lower", "weight", "qubits", "p", "rounds")
_KEYS_OF_CODES: tuple[str, ...] = (*TEXT_KEYS, *NUMBER_KEYS, "rounds_rule", "auto")
_KEYS_OF_FILES = ("sweep", "code", "n", "k", "noise", "basis", "auto", "d", "p", "rounds")
# They add nothing to what a strong_id covers.
_NOTES = ("requested_decoder", "replaced_decoder", "circuit_digest", "noise_caveat")
OF_THE_CIRCUIT = (
    "period",
    "added_qubits",
    "fault_distance",
    "fault_distance_lower",
    "fault_distance_rounds",
)
_REVISIONS = ("decoder_revision", "gap_revision")
# These are left out where they are not used.
KEYS_OF_SAMPLING = ("postselect", "counts_gaps", "added_noise", *_REVISIONS, *_NOTES)


def as_number(value: object) -> float | None:
    """A finite number, as an int if it is whole; None for anything else."""
    if isinstance(value, bool) or (isinstance(value, str) and "_" in value):  # Python reads 1_0.
        return None
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return None if not math.isfinite(number) else int(number) if number.is_integer() else number


def is_own(metadata: object) -> TypeGuard[dict[str, object]]:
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
    postselect: str | None = None
    measured: str | None = None  # "gauges", where a subsystem code's stabilisers come from those.
    counts_gaps: bool = False
    requested_decoder: str | None = None  # Where the model settled a decoder other than `auto`.
    replaced_decoder: str | None = None  # Whose rows of this code are not to be analysed.
    decoder_revision: int = 0
    gap_revision: int = 0  # Of the method behind `counts_gaps`.
    schedule_id: str | None = None  # Where the schedule's name may stand for several.
    circuit_digest: str | None = None  # Of a code and its noiseless circuit, or of a file.
    period: float | None = None  # The layers of a round.
    operation: str | None = None  # None for a memory.
    operation_observables: float | None = None
    added_qubits: float | None = None  # By a measurement.
    fault_distance: float | None = None  # An upper bound, as `d` is.
    fault_distance_lower: float | None = None
    fault_distance_rounds: float | None = None  # Of the circuit that those bounds are for.
    added_noise: str | None = None  # The model that was put on a user's circuit.
    noise_caveat: str | None = None
    extra: tuple[tuple[str, object], ...] = ()  # A ready-made circuit's other labels.

    @staticmethod
    def from_json(metadata: object) -> "Label":
        known: Mapping[str, object] = metadata if isinstance(metadata, Mapping) else {}
        texts: tuple[str, ...] = (
            *TEXT_KEYS,
            "rounds_rule",
            "postselect",
            *_NOTES,
            "schedule_id",
            "measured",
        )
        texts += "added_noise", "operation"
        values: dict[str, object] = {k: str(known[k]) for k in texts if known.get(k) is not None}
        values |= {key: as_number(known.get(key)) for key in NUMBER_KEYS + OF_THE_CIRCUIT}
        values["operation_observables"] = as_number(known.get("operation_observables"))
        if not is_own(known) or known.get("noise") == FROM_FILE:  # That word may mean anything.
            values["operation"] = None
        values["rounds"] = values["rounds"] or as_number(known.get("r"))
        values |= {key: as_number(known.get(key)) or 0 for key in _REVISIONS}
        values |= {key: bool(known.get(key)) for key in ("auto", "counts_gaps")}
        return Label(**values)  # type: ignore[arg-type]

    def to_json(self) -> dict[str, object]:
        """A point's `strong_id` hashes most of this, so a key is left out where it is not used."""
        keys = _KEYS_OF_FILES if self.noise == FROM_FILE else _KEYS_OF_CODES
        optional: tuple[str, ...] = *KEYS_OF_SAMPLING, "schedule_id", "measured", *OF_THE_CIRCUIT
        optional += "operation", "operation_observables"
        keys += tuple(key for key in optional if getattr(self, key))
        return {
            "format": NEWEST_FORMAT,
            **{key: getattr(self, key) for key in keys},
            **dict(self.extra),
        }

    def identity(self) -> dict[str, object]:
        """What a `strong_id` covers. A better search may revise d without changing the shots."""
        left_out = {"d", "d_lower", *_NOTES, *(k for k in OF_THE_CIRCUIT if getattr(self, k))}
        return {key: value for key, value in self.to_json().items() if key not in left_out}

    def sampled_as(self, other: "Label") -> "Label":
        """With what `other` says of its decoder."""
        decoder, gaps = other.revisions
        return replace(self, auto=other.auto, decoder_revision=decoder, gap_revision=gaps)

    @property
    def revisions(self) -> tuple[int, int]:
        return self.decoder_revision, self.gap_revision

    @property
    def noise_model(self) -> str | None:
        return self.added_noise or self.noise

    @property
    def is_settled(self) -> bool:
        """Whether the decoder was left to the model."""
        return self.auto or self.requested_decoder is not None

    @property
    def what_is_measured(self) -> str | None:
        """Not known of ready-made circuits, or of other people's rows."""
        return self.measured or ("stabilizers" if self.rounds_rule else None)

    @property
    def has_timetable(self) -> bool:
        """Whether the schedule has a period. Its id is then safe as a file's name."""
        return bool(re.fullmatch("t[0-9a-f]{12}", self.schedule_id or ""))

    @property
    def exact(self) -> bool:
        """Whether `d` is the distance, and not just an upper bound."""
        return self.d_lower in (None, self.d)

    @property
    def parameters_text(self) -> str:
        """Such as "[[300,60,13..14]]", where d is only bounded."""
        d = self.d if self.exact else f"{self.d_lower}..{self.d}"
        return f"[[{self.n},{self.k},{d}]]"

    @property
    def fault_distance_text(self) -> str:
        """Such as "4 to 5 (bounds), below d"; empty if it is not known."""
        if not (upper := self.fault_distance):
            return ""
        lower, rounds = self.fault_distance_lower, self.fault_distance_rounds
        text = f"{upper}" if lower == upper else f"{lower} to {upper} (bounds)"
        text += "" if rounds == self.rounds else f" in {rounds} of the rounds"
        return text + (", below d" if upper < (self.d_lower or 0) else "")

    @property
    def observables(self) -> float | None:
        """A ready-made file's k counts them all, whatever its name says of the basis."""
        is_doubled = self.basis == "both" and self.noise != FROM_FILE
        return self.operation_observables or (self.k and self.k * (2 if is_doubled else 1))

    @property
    def memory_rounds(self) -> float | None:
        """What a rate may be divided by. An operation is one thing, however long it takes."""
        return None if self.operation else self.rounds

    @property
    def has_outcome(self) -> bool:
        """Whether the first observable is the result of a measurement."""
        return (self.operation or "").startswith("measure(")

    def group_key(self, decoder: str) -> str:
        """Equal for the points of a run that one threshold is taken from. rare.json stores it."""
        settings = self.sweep, self.noise, self.basis, self.schedule, self.detectors
        rules = self.rounds_rule, self.requested_decoder or ("auto" if self.auto else decoder)
        optional = self.postselect, self.measured, self.added_noise, self.operation
        return json.dumps([*settings, *rules, *filter(None, optional)])


class StoredPoint(NamedTuple):
    """A point that the run's folder already has counts of."""

    strong_id: str
    decoder: str
    label: Label
