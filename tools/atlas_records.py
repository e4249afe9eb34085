"""What each step's committed counts were sampled from, and what they cost."""

import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import version

from atlas_files import COUNTS, read_json
from atlas_steps import Step, steps

from homqec.core.files import write_file


def config_digest(step: Step) -> str:
    return hashlib.sha256(json.dumps(step.asked(), sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Record:
    config: str  # A digest.
    fingerprint: str  # Of the circuits and decoders; see atlas_probes.py.
    homqec: str  # This and the rest only say where the counts came from.
    platform: str
    core_seconds: int

    @classmethod
    def of(cls, step: Step, core_seconds: int = 0) -> "Record":
        peers = ", ".join(f"{name} {version(name)}" for name in ("stim", "pymatching"))
        machine = f"{platform.machine()} with {peers}"
        return cls(
            config_digest(step), step.fingerprint(), version("homqec"), machine, core_seconds
        )


def records() -> dict[str, Record]:
    return {name: Record(**kept) for name, kept in read_json(COUNTS / "steps.json", {}).items()}


def keep(new: Mapping[str, Record]) -> None:
    """Those of steps that are no longer listed go."""
    known = {**records(), **new}
    listed = {step.name: asdict(known[step.name]) for step in steps() if step.name in known}
    write_file(COUNTS / "steps.json", json.dumps(listed, indent=1) + "\n")


def outdated() -> list[Step]:
    """Steps without counts, or with those of another config, circuit or decoder."""
    sampled = {name: (kept.config, kept.fingerprint) for name, kept in records().items()}
    today = ((step, Record.of(step)) for step in steps())
    return [step for step, new in today if sampled.get(step.name) != (new.config, new.fingerprint)]
