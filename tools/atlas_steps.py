"""What the atlas samples, in steps that each resume by themselves."""

import csv
import io
import json
import re
import shutil
import tempfile
import tomllib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Protocol

import atlas_bicycle
from atlas_probes import Setting, bicycle_fingerprint, fingerprint, settings_of

import homqec
from homqec import codes, knots
from homqec.core.files import write_file
from homqec.design.export import export_circuit
from homqec.experiments.store.history import latest_points
from homqec.knots.surveys import table_names

ATLAS = Path(__file__).parents[1] / "results" / "atlas"
CONFIGS, COUNTS, RUNS = ATLAS / "configs", ATLAS / "counts", ATLAS.with_name("atlas-runs")
NOISES = ("bit-flip", "phase-flip", "erasure", "phenomenological", "circuit-level")
CURVES = (*NOISES, "subsystem", "published")
P, ENOUGH_FAILURES = 0.001, 100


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


def rows_of(file: Path) -> list[dict[str, str]]:
    with file.open(newline="") as lines:
        return list(csv.DictReader(lines))


def write_rows(file: Path, rows: list[dict]) -> None:
    lines = io.StringIO()
    writer = csv.DictWriter(lines, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_file(file, lines.getvalue())


def read_json(file: Path, default):
    return json.loads(file.read_text()) if file.exists() else default


def _slug(*words: object) -> str:
    return "-".join(re.findall(r"[\w.]+", " ".join(map(str, words))))


def _run(name: str, config: Path | dict, workers: int) -> None:
    homqec.run(config, RUNS / name, workers=workers, progress=False)


def _counts(name: str) -> list[dict[str, str]]:
    """Points that an earlier form of the config asked for stay behind."""
    with tempfile.TemporaryDirectory() as folder:
        rows = rows_of(homqec.merge([RUNS / name], folder))
    asked = latest_points(RUNS / name)
    return [row for strong_id in asked for row in rows if row["strong_id"] == strong_id]


@dataclass(frozen=True)
class Curves:
    """The sweeps of a config."""

    name: str

    def asked(self) -> object:
        return tomllib.loads((CONFIGS / f"{self.name}.toml").read_text())

    def fingerprint(self) -> str:
        return fingerprint(chain(*map(settings_of, self.asked()["sweep"])))

    def sample(self, workers: int) -> None:
        _run(self.name, CONFIGS / f"{self.name}.toml", workers)

    def publish(self) -> None:
        write_rows(COUNTS / f"{self.name}.csv", _counts(self.name))


@dataclass(frozen=True)
class Point:
    """One rate, by counting or, with `rare_shots`, by cycles. The points of a table share files."""

    name: str
    table: str
    sweep: dict[str, object]  # As in a config.
    shots: int
    rare_shots: int

    def asked(self) -> object:
        return asdict(self)

    def fingerprint(self) -> str:
        return fingerprint(settings_of(self.sweep))

    def sample(self, workers: int) -> None:
        self._sample(self.sweep, workers)

    def _sample(self, keys: dict[str, object], workers: int) -> None:
        sweep = {"name": self.name, "max_shots": self.shots, **keys}
        if self.rare_shots:
            sweep |= {"rare": keys.get("p", True), "rare_method": "cycles"}
            sweep |= {"rare_shots": self.rare_shots}
        _run(self.name, {"seed": 1, "max_errors": ENOUGH_FAILURES, "sweep": [sweep]}, workers)

    def publish(self) -> None:
        curves = read_json(RUNS / self.name / "rare.json", [])[-1:] if self.rare_shots else []
        others = {step.name for step in steps()} - {self.name}
        _rewrite(self.table, others, _counts(self.name), curves)


def _rewrite(table: str, kept: set[str], new_rows: list[dict], new_curves: list[dict]) -> None:
    counts, rare = COUNTS / f"{table}.csv", COUNTS / f"{table}.rare.json"

    def sweep_of(row: dict[str, str]) -> str:
        return json.loads(row["json_metadata"])["sweep"]

    rows = [row for row in (rows_of(counts) if counts.exists() else []) if sweep_of(row) in kept]
    write_rows(counts, sorted(rows + new_rows, key=sweep_of))
    curves = [curve for curve in read_json(rare, []) if curve["sweep"] in kept] + new_curves
    write_file(rare, json.dumps(sorted(curves, key=lambda c: c["sweep"]), indent=1) + "\n")


def drop_unlisted_points() -> None:
    for table in {point.table for point in _points()}:
        _rewrite(table, {step.name for step in steps()}, [], [])


@dataclass(frozen=True)
class BicyclePoint(Point):
    n: int
    p: float
    bases: str

    def fingerprint(self) -> str:
        return bicycle_fingerprint(self.bases, *self.sweep["decoders"])

    def sample(self, workers: int) -> None:
        # A file's path is part of its seed, so it is given from the project's root.
        file = (RUNS / "bicycle" / f"{self.name}.stim").relative_to(Path.cwd())
        file.parent.mkdir(parents=True, exist_ok=True)
        write_file(file, str(atlas_bicycle.circuit(self.n, self.p, self.bases)))
        rounds = atlas_bicycle.PUBLISHED[self.n].d
        labels = {"path": str(file), "block": self.n, "p": self.p, "rounds": rounds}
        self._sample(self.sweep | {"circuits": [labels | {"bases": self.bases}]}, workers)


def _budget(row: dict[str, str]) -> tuple[int, int]:
    return int(row["shots"]), int(row["rare_shots"] or 0)


def _points() -> Iterator[Point]:
    for row in rows_of(CONFIGS / "overhead.csv"):
        sweep = {"codes": [row["code"]], "noise": row["noise"], "schedule": row["schedule"]}
        sweep |= {"p": [P], "basis": "both", "decoders": ["ensemble"]}
        name = _slug(row["noise"], row["schedule"], row["name"])
        yield Point(name, "overhead", sweep, *_budget(row))
    for row in rows_of(CONFIGS / "bicycle.csv"):
        n, p, bases = int(row["n"]), float(row["p"]), row["bases"]
        name = _slug("bicycle", n, p, bases, row["decoder"].partition("(")[0])
        sweep = {"decoders": [row["decoder"]]}
        yield BicyclePoint(name, "bicycle", sweep, *_budget(row), n, p, bases)


class _Table:
    """A line of results for each line of a list. Lines that are known are not measured again."""

    name: str

    def asked(self) -> list[dict[str, str]]:
        return rows_of(CONFIGS / f"{self.name}.csv")

    def measure(self, row: dict[str, str]) -> dict[str, object]:
        raise NotImplementedError

    def sample(self, workers: int) -> None:
        known = read_json(RUNS / f"{self.name}.json", {})
        for row in (row for row in self.asked() if json.dumps(row) not in known):
            known[json.dumps(row)] = self.measure(row)
            write_file(RUNS / f"{self.name}.json", json.dumps(known))

    def publish(self) -> None:
        known = read_json(RUNS / f"{self.name}.json", {})
        rows = [row | known[json.dumps(row)] for row in self.asked()]
        write_rows(COUNTS / f"{self.name}.csv", rows)


class Shares(_Table):
    """Whose fault the failures are."""

    name = "shares"

    def fingerprint(self) -> str:
        sweeps = ({**row, "codes": [row["code"]]} for row in self.asked())
        return fingerprint(chain(*map(settings_of, sweeps)))

    def measure(self, row: dict[str, str]) -> dict[str, object]:
        settings = {"basis": row["basis"], "shots": int(row["shots"]), "seed": 1}
        found = homqec.diagnose(row["code"], row["noise"], float(row["p"]), **settings)
        return found | {end: round(found[end], 3) for end in ("low", "high")}


class Circuits(_Table):
    """The searched circuit and that in lockstep, for each code that is sampled with both."""

    name = "circuits"

    def fingerprint(self) -> str:
        return fingerprint(Setting("sd6", schedule=name) for name in ("lockstep", "auto"))

    def asked(self) -> list[dict[str, str]]:
        return [
            {"name": row["name"], "code": row["code"], "schedule": schedule}
            for row in rows_of(CONFIGS / "overhead.csv")
            if row["schedule"] == "lockstep"
            for schedule in ("lockstep", "auto")
        ]

    def measure(self, row: dict[str, str]) -> dict[str, object]:
        settings = {"rounds": "d", "schedule": row["schedule"], "detectors": "basis"}
        settings |= {"schedule_file": None, "picture": None}
        sides = [export_circuit(row["code"], "sd6", P, None, 5, basis=b, **settings) for b in "xz"]
        return {
            "spec": sides[0].code,
            "period": sides[0].period,
            "fewest_faults": min(side.distance.lower for side in sides),
            "most_faults": min(side.distance.upper for side in sides),
        }


class Parameters(_Table):
    name = "parameters"

    def fingerprint(self) -> str:
        return ""  # It has no circuit and no decoder.

    def asked(self) -> list[dict[str, str]]:
        return [{"code": spec} for spec in (CONFIGS / "parameters.txt").read_text().splitlines()]

    def measure(self, row: dict[str, str]) -> dict[str, object]:
        found = codes.parameters(row["code"], time_limit=30)
        sides = (found.dx, found.dz) if found.dx else (found.d,)
        methods = (side.method.split()[0].rstrip(":") for side in sides)
        how = {word if word in ("theorem", "bounds") else "searched" for word in methods}
        sizes = {"n": found.n, "k": found.k, "d": ", ".join(map(str, sides))}
        return sizes | {"weight": found.weight, "distances": ", ".join(sorted(how))}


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


@cache
def steps() -> list[Step]:
    return [*map(Curves, CURVES), *_points(), Circuits(), Shares(), Parameters(), Knots()]
