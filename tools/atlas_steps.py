"""What the atlas samples, in steps that each resume by themselves."""

import json
import shutil
import tempfile
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

from atlas_codes import FOUND, evaluations
from atlas_files import ATLAS, CONFIGS, COUNTS, RUNS, read_json, rows_of, slug, write_rows
from atlas_probes import fingerprint, settings_of

import homqec
from homqec import codes, knots
from homqec.core.files import write_file
from homqec.experiments.store.history import latest_points
from homqec.knots.surveys import table_names

THRESHOLD_NOISES = ("bit-flip", "phase-flip", "erasure", "phenomenological", "circuit-level")
CURVES = (*THRESHOLD_NOISES, "subsystem", "published")


class Step(Protocol):
    @property
    def name(self) -> str: ...

    def asked(self) -> object:
        """All that its config says, for JSON."""

    def fingerprint(self) -> str:
        """Of today's circuits and decoders for it."""

    def sample(self, workers: int) -> None:
        """Into RUNS. Steps do this side by side."""

    def publish(self) -> None:
        """From there into the atlas, one step at a time."""


def _config(table: str) -> dict[str, Any]:
    return tomllib.loads((CONFIGS / f"{table}.toml").read_text())


def _sweep_name(row: dict[str, str]) -> str:
    return str(json.loads(row["json_metadata"])["sweep"])


def _replace_counts(table: str, new: list[dict[str, str]]) -> None:
    """In the order of the config. Sweeps that it no longer has are dropped."""
    file, replaced = COUNTS / f"{table}.csv", set(map(_sweep_name, new))
    rows = (
        [row for row in rows_of(file) if _sweep_name(row) not in replaced] if file.exists() else []
    )
    names = [sweep["name"] for sweep in _config(table)["sweep"]]
    write_rows(file, [row for name in names for row in rows + new if _sweep_name(row) == name])


@dataclass(frozen=True)
class Curves:
    """One sweep of a config. A config's sweeps share a file of counts."""

    table: str
    sweep: dict[str, Any]

    @property
    def name(self) -> str:
        return slug(self.table, self.sweep["name"])

    def asked(self) -> dict[str, Any]:
        return _config(self.table) | {"sweep": [self.sweep]}

    def fingerprint(self) -> str:
        return fingerprint(settings_of(self.sweep))

    def sample(self, workers: int) -> None:
        homqec.run(self.asked(), RUNS / self.name, workers=workers, progress=False)

    def publish(self) -> None:
        """Points that an earlier form of the sweep asked for stay behind."""
        with tempfile.TemporaryDirectory() as folder:
            rows = rows_of(homqec.merge([RUNS / self.name], folder))
        asked = latest_points(RUNS / self.name)
        _replace_counts(self.table, [r for point in asked for r in rows if r["strong_id"] == point])


def _replace_shares(new: list[dict[str, str]]) -> None:
    known = [*new, *rows_of(COUNTS / "shares.csv")]
    asked = rows_of(CONFIGS / "shares.csv")
    found = (next((row for row in known if line.items() <= row.items()), None) for line in asked)
    write_rows(COUNTS / "shares.csv", [row for row in found if row])


@dataclass(frozen=True)
class Share:
    """How many of one code's failures are the decoder's."""

    line: dict[str, str]  # Of configs/shares.csv.

    @property
    def name(self) -> str:
        return slug("share", self.line["noise"].replace("_", " "), self.line["name"])

    def asked(self) -> object:
        return self.line

    def fingerprint(self) -> str:
        return fingerprint(settings_of({**self.line, "codes": [self.line["code"]]}))

    def sample(self, workers: int) -> None:
        line = self.line
        shots, basis = int(line["shots"]), line["basis"]
        found = homqec.diagnose(
            line["code"], line["noise"], float(line["p"]), basis=basis, shots=shots, seed=1
        )
        ends = {"low": round(found["low"], 3), "high": round(found["high"], 3)}
        write_file(RUNS / f"{self.name}.json", json.dumps({**found, **ends}))

    def publish(self) -> None:
        _replace_shares([read_json(RUNS / f"{self.name}.json", {}) | self.line])


class Parameters:
    """Codes that are known are not measured again."""

    name = "parameters"

    def fingerprint(self) -> str:
        return ""  # It has no circuit and no decoder.

    def asked(self) -> list[str]:
        return (CONFIGS / "parameters.txt").read_text().splitlines()

    @staticmethod
    def _measure(spec: str) -> dict[str, object]:
        found = codes.parameters(spec, time_limit=30)
        sides = [side for side in ((found.dx, found.dz) if found.dx else (found.d,)) if side]
        methods = (side.method.split()[0].rstrip(":") for side in sides)
        how = {word if word in ("theorem", "bounds") else "searched" for word in methods}
        sizes = {"code": spec, "n": found.n, "k": found.k, "d": ", ".join(map(str, sides))}
        return sizes | {"weight": found.weight, "distances": ", ".join(sorted(how))}

    def sample(self, workers: int) -> None:
        known = read_json(file := RUNS / "parameters.json", {})
        for spec in (spec for spec in self.asked() if spec not in known):
            known[spec] = self._measure(spec)
            write_file(file, json.dumps(known))

    def publish(self) -> None:
        known = read_json(RUNS / "parameters.json", {})
        write_rows(COUNTS / "parameters.csv", [known[spec] for spec in self.asked()])


class Knots:
    name = "knots"

    def fingerprint(self) -> str:
        return ""  # It has no circuit and no decoder.

    def asked(self) -> list[str]:
        return table_names(range(3, 12), links=False) + table_names(range(2, 10), links=True)

    def sample(self, workers: int) -> None:
        if read_json(surveyed := RUNS / "knots.json", []) != self.asked():
            knots.survey(self.asked(), RUNS / "knots", density_up_to=10, workers=workers)
            write_file(surveyed, json.dumps(self.asked()))

    def publish(self) -> None:
        for file in (RUNS / "knots" / "gaps.csv", *(RUNS / "knots").glob("*.png")):
            shutil.copy(file, ATLAS / "knots")


def _curves() -> Iterator[Curves]:
    return (Curves(table, sweep) for table in CURVES for sweep in _config(table)["sweep"])


@cache
def steps() -> list[Step]:
    shares = map(Share, rows_of(CONFIGS / "shares.csv"))
    return [*evaluations(), *_curves(), *shares, Parameters(), Knots()]


def drop_unlisted_counts() -> None:
    for table in CURVES:
        _replace_counts(table, [])
    _replace_shares([])
    for file in set(FOUND.iterdir()) - {FOUND / f"{step.name}.json" for step in evaluations()}:
        file.unlink()
