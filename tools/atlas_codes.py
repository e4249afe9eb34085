"""The codes that compete, in configs/codes.csv, and what `evaluate` found for each."""

import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from atlas_files import CONFIGS, COUNTS, RUNS, rows_of, slug
from atlas_probes import fingerprint, settings_of
from atlas_rivals import RIVALS
from pydantic import TypeAdapter

import homqec
from homqec.codes.merging.operators import light_representatives, requested_operator
from homqec.codes.stabilizers import Code
from homqec.core.files import write_file
from homqec.experiments.evaluation.entry import evaluated
from homqec.experiments.evaluation.steering import MOST_FAILURES, DecoderShare
from homqec.experiments.evaluation.summary import Summary
from homqec.experiments.plan.labels import Label
from homqec.experiments.rare.shared.counts import Failures
from homqec.experiments.store.batch import Flips, OutcomeErrors
from homqec.experiments.store.rare_curves import RareRate

NOISES = ("uniform", "si1000")
OURS, RIVAL, SURFACE = SIDES = "ours", "rival", "surface"
P, MEMORY = 0.001, "memory"
FOUND = COUNTS / "codes"
# `auto` would give the lattices matching, which fails more often.
_DECODER, _SEED = "ensemble", 1
_FIRST_X, _MEASUREMENT_SHOTS = 'measure("X0")', 20_000


@dataclass(frozen=True)
class _StoredCount:
    p: float
    shots: int
    flips: Flips
    outcome: OutcomeErrors


@dataclass(frozen=True)
class _Stored:
    label: dict[str, Any]  # As in the `json_metadata` of counts.
    decoder: str
    counts: list[_StoredCount]
    estimates: list[RareRate]
    decoder_share: DecoderShare | None


_STORED = TypeAdapter(_Stored)


@dataclass(frozen=True)
class Measured:
    """The logical X0, or the operator on exactly these qubits."""

    physical: str

    @property
    def operation(self) -> str:
        return f'measure(physical="{self.physical}")' if self.physical else _FIRST_X

    def weight(self, code: Code) -> int:
        """As surgery takes it: X0 is first multiplied by stabilisers."""
        if self.physical:
            return len(requested_operator(code, None, self.physical))
        return len(light_representatives(code, requested_operator(code, "X0", None))[0])


@dataclass(frozen=True)
class Evaluated:
    """One code under one noise. The clock decides how many shots it gets."""

    name: str
    family: str
    side: str
    spec: str  # Or a name in `RIVALS`.
    noise: str
    measured: Measured | None  # None for a memory.
    minutes: float  # Of one core, once the circuit is found.
    shots: int  # Counted at P first, where their upper bound could settle a target.

    @property
    def code(self) -> Code | str:
        return RIVALS[self.spec]() if self.spec in RIVALS else self.spec

    @property
    def _settings(self) -> dict[str, object]:
        operation = self.measured.operation if self.measured else MEMORY
        keys = {"noise": self.noise, "p": P, "basis": "both", "operation": operation}
        return {**keys, "decoders": [_DECODER], "rounds": "d", "schedule": "auto"}

    def asked(self) -> object:
        code = self.code  # A spec made of matrices has their hash.
        return getattr(code, "spec", code), self._settings, self.minutes, self.shots

    def fingerprint(self) -> str:
        # The probes are small codes, which lack the qubits of a physical operator.
        probed = {"codes": [self.spec], "operation": _FIRST_X if self.measured else MEMORY}
        return fingerprint(settings_of(self._settings | probed))

    def sample(self, workers: int) -> None:
        folder = RUNS / self.name
        sweep = {**self._settings, "name": "evaluate", "codes": [self.code], "schedule_p": P}
        limits = {"max_shots": self.shots, "max_errors": MOST_FAILURES // 4}
        # This also searches the circuit, which so takes none of the minutes.
        config = {"seed": _SEED, "sweep": [sweep], **limits}
        homqec.run(config, folder, workers=workers, progress=False)
        (found,), is_interrupted = evaluated(
            self.code, self._settings, self.minutes / workers, _SEED, folder, (workers, None), False
        )
        if is_interrupted:
            raise KeyboardInterrupt
        counts = [_StoredCount(c.label.p or 0, c.shots, c.flips, c.outcome) for c in found.counts]
        stored = _Stored(
            found.label.to_json(), found.decoder, counts, found.estimates, found.decoder_share
        )
        plain = _STORED.dump_python(stored, mode="json", exclude_defaults=True)
        write_file(folder / "found.json", json.dumps(plain) + "\n")

    def publish(self) -> None:
        FOUND.mkdir(exist_ok=True)
        shutil.copy(RUNS / self.name / "found.json", FOUND / f"{self.name}.json")

    def summary(self) -> Summary:
        """From the committed counts."""
        stored = _STORED.validate_json((FOUND / f"{self.name}.json").read_bytes())
        label = Label.from_json(stored.label)
        counts = [
            Failures(replace(label, p=c.p), c.shots, c.flips, c.outcome) for c in stored.counts
        ]
        name = f"{self.family} {label.parameters_text}"
        found = counts, stored.estimates, stored.decoder_share
        return Summary(name, label, stored.decoder, P, *found)


def evaluations() -> Iterator[Evaluated]:
    """A code's line has its minutes under each noise, and for a measurement under the first."""
    for column in (*NOISES, "measure"):
        for row in (row for row in rows_of(CONFIGS / "codes.csv") if row[column]):
            if column in NOISES:
                noise, measured, shots = column, None, int(row["shots"] or 1)
            else:
                noise, measured, shots = NOISES[0], Measured(row["operator"]), _MEASUREMENT_SHOTS
            name, code = slug(column, row["name"]), (row["family"], row["side"], row["code"])
            yield Evaluated(name, *code, noise, measured, float(row[column]), shots)
