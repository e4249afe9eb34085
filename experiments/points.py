"""From a sweep to the points that are sampled. Everything that can be refused is refused here."""

import hashlib
import json
import os
import re
import warnings
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import stim

from homqec import decoders
from homqec.circuits.memory import BASES, DETECTOR_SETS, memory_circuit, resolve_rounds
from homqec.circuits.strategies import SCHEDULES
from homqec.codes.css import CSSCode
from homqec.codes.measure import largest_check_weight, reproducible_distance
from homqec.codes.registry import as_code
from homqec.core import gf2
from homqec.core.dem import error_model
from homqec.core.errors import InputError, choice, integer, number, shorten
from homqec.core.files import read_text
from homqec.decoders.base import Decoder
from homqec.decoders.graphs import NOT_GRAPHLIKE_CURE
from homqec.decoders.selection import as_named, first_release_choice
from homqec.experiments.batches import Job, largest_batch
from homqec.experiments.config import Sweep
from homqec.experiments.sinter_csv import FROM_FILE, NEWEST_FORMAT
from homqec.noise.model import NoiseModel, as_model

# What a better distance search may revise without changing what was sampled.
_DERIVED_KEYS = ("d", "d_lower")


@dataclass(frozen=True)
class Point:
    """One circuit under one decoder."""

    job: Job
    decoder: str
    metadata: dict[str, Any]

    @property
    def strong_id(self) -> str:
        return self.job.strong_id


def _wants_decomposition(decoder: Any) -> bool:
    """Other people's decoders get what sinter would give them."""
    return decoder.wants_decomposition if isinstance(decoder, Decoder) else True


def _point(text: str, detectors: int, decoder: Any, metadata: dict[str, Any]) -> Point:
    derived = () if metadata["noise"] == FROM_FILE else _DERIVED_KEYS
    identity = {key: value for key, value in metadata.items() if key not in derived}
    digest = hashlib.sha256(json.dumps([text, decoder.spec, identity], sort_keys=True).encode())
    try:
        pickled = cloudpickle.dumps(decoder)
    except Exception as error:
        raise InputError(
            f"The decoder {decoder.spec} must pickle to reach a worker: {error}"
        ) from error
    job = Job(
        digest.hexdigest(),
        zlib.compress(text.encode(), 1),
        pickled,
        _wants_decomposition(decoder),
        largest_batch(decoder, detectors),
    )
    return Point(job, decoder.spec, metadata)


def _settle(
    requested: Any, circuit: stim.Circuit, graphlike_code: bool, first_release: bool
) -> Any:
    """Resolve `auto`, and build the decoder once so that its refusals come before any sampling."""
    automatic = isinstance(requested, decoders.auto)
    model = error_model(
        circuit, decompose=graphlike_code if automatic else _wants_decomposition(requested)
    )
    choose = first_release_choice if first_release else decoders.auto().choose
    decoder = choose(model) if automatic else requested
    decoder.compile_decoder_for_dem(dem=model)
    if not re.search(r"error.* L\d", str(model)) and model.num_errors:
        warnings.warn(
            "No error of this noise flips an observable, so no shot can fail. Bit flips show in "
            'basis "z", and phase flips in basis "x".',
            stacklevel=2,
        )
    return decoder


class Curve:
    """One code under one decoder, at any p."""

    def __init__(
        self,
        sweep: Sweep,
        code: CSSCode,
        noise: NoiseModel,
        requested: Any,
        p: float,
        first_release: bool,
    ) -> None:
        correlated = getattr(requested, "correlated", False) is True
        if correlated and sweep.detectors == "basis":
            raise InputError('Correlated matching needs detectors = "all"; leave the key out.')
        uses_both = isinstance(requested, decoders.ensemble) or (
            isinstance(requested, decoders.auto) and not first_release
        )
        helps = uses_both and noise.joins_bases and sweep.detectors == "auto"
        every = correlated or helps or sweep.detectors == "all" or sweep.basis == "both"
        detectors = "all" if every else "basis"
        graphlike = self._is_graphlike(code, "XZ" if every else sweep.basis.upper(), requested)
        distance = reproducible_distance(code)
        self.noise = noise
        self._noiseless = memory_circuit(
            code,
            rounds=sweep.rounds,
            basis=sweep.basis,
            schedule=sweep.schedule,
            detectors=detectors,
            extraction=noise.extraction,
        )
        self._points: dict[float, Point] = {}
        self.decoder = _settle(requested, noise.apply(self._noiseless, p), graphlike, first_release)
        once = noise.extraction == "final"
        self.metadata: dict[str, Any] = {
            "format": NEWEST_FORMAT,
            "sweep": sweep.name,
            "code": code.spec,
            "n": code.n,
            "k": code.k,
            "d": distance.upper,
            "d_lower": distance.lower,
            "weight": largest_check_weight(code),
            "qubits": self._noiseless.num_qubits,
            "noise": noise.spec,
            "rounds": 1 if once else resolve_rounds(code, sweep.rounds),
            "rounds_rule": "1" if once else str(sweep.rounds),
            "basis": sweep.basis,
            "schedule": sweep.schedule if noise.extraction in ("cx", "cz") else None,
            "detectors": detectors,
            "auto": requested is not self.decoder,
        }

    @staticmethod
    def _is_graphlike(code: CSSCode, paulis: str, requested: Any) -> bool:
        # Stim can split a colour code's errors into edges, which matching then decodes badly.
        for pauli in paulis:
            degrees = gf2.column_weights(code.hx if pauli == "X" else code.hz)
            if degrees.max() > 2 and isinstance(requested, decoders.matching):
                raise InputError(
                    f"matching needs a graphlike code, but qubit {degrees.argmax()} of {code.spec} "
                    f"is in {degrees.max()} {pauli} checks. {NOT_GRAPHLIKE_CURE}"
                )
            if degrees.max() > 2:
                return False
        return True

    def point(self, p: float) -> Point:
        if p not in self._points:
            text, detectors = self.noise._text(self._noiseless, p), self._noiseless.num_detectors
            self._points[p] = _point(text, detectors, self.decoder, {**self.metadata, "p": p})
        return self._points[p]


def _distinct(kind: str, items: list[Any]) -> list[Any]:
    specs = [item.spec for item in items]
    if repeated := next((spec for spec in specs if specs.count(spec) > 1), None):
        raise InputError(f"The {kind} {repeated} is listed twice.")
    return items


def curves_of(sweep: Sweep, first_release: bool = False) -> list[list[Curve]]:
    """For each decoder, its curves from the smallest code to the largest.

    With `first_release`, `auto` and `detectors = "auto"` mean what they did in that release.
    """
    choice("basis", sweep.basis, BASES)
    choice("schedule", sweep.schedule, SCHEDULES)
    choice("detectors", sweep.detectors, ("auto", *DETECTOR_SETS))
    noise = as_model(sweep.noise)
    listed = [p for values in (sweep.p, sweep.rare) if isinstance(values, list) for p in values]
    trial_p = max(map(noise._checked, listed), default=noise.max_p / 100)
    requested = _distinct("decoder", [as_named(decoder) for decoder in sweep.decoders])
    codes = _distinct("code", [as_code(code) for code in sweep.codes or []])
    if sweep.p == "auto" and len({reproducible_distance(code).upper for code in codes}) < 2:
        raise InputError(
            'p = "auto" looks for a crossing, so it needs codes of two distances or more.'
        )
    return [
        sorted(
            (Curve(sweep, code, noise, decoder, trial_p, first_release) for code in codes),
            key=lambda curve: (curve.metadata["d"], curve.metadata["n"]),
        )
        for decoder in requested
    ]


def _labels(entry: Any) -> tuple[str, dict[str, Any]]:
    """A circuit's path, and its d, p and rounds from a table or a name like d=5,p=0.001.stim."""
    given = dict(entry) if isinstance(entry, Mapping) else {"path": entry}
    path = given.pop("path", None)
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f'A circuit is a file name or {{ path = "a.stim", d = 5 }}, not {shorten(entry)}.'
        )
    named = re.findall(r"(?:^|[,_ ])(d|p|r|rounds)=(\d*\.?\d+(?:e-?\d+)?)", Path(path).stem)
    labels = {
        "rounds" if key == "r" else key: float(v) if key == "p" else int(float(v))
        for key, v in named
    }
    labels |= {choice("key of a circuit", key, ("d", "p", "rounds")): v for key, v in given.items()}
    checked = {k: number(k, v, 0, 1) if k == "p" else integer(k, v, 1) for k, v in labels.items()}
    return os.fspath(path), {"d": None, "p": None, "rounds": None, **checked}


def ready_made_points(sweep: Sweep, first_release: bool = False) -> list[Point]:
    requested = _distinct("decoder", [as_named(decoder) for decoder in sweep.decoders])
    points = {}
    for path, labels in map(_labels, sweep.circuits or []):
        text = read_text(path)
        try:
            circuit = stim.Circuit(text)
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{path} is not a Stim circuit: {str(error).splitlines()[0]}"
            ) from None
        if not circuit.num_observables:
            raise InputError(f"{path} has no OBSERVABLE_INCLUDE, so no shot can fail.")
        # Comments and spacing are no part of a point's identity.
        lines = (" ".join(line.partition("#")[0].split()) for line in text.split("\n"))
        tagged = re.search(r"^\s*\w+\[", text, re.MULTILINE)  # A tag may hold a # or spaces.
        bare = text if tagged else "\n".join(filter(None, lines))
        for wanted in requested:
            try:
                decoder = _settle(wanted, circuit, True, first_release)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            metadata = {
                "format": NEWEST_FORMAT,
                "sweep": sweep.name,
                "code": path,
                "n": circuit.num_qubits,
                "k": circuit.num_observables,
                "noise": FROM_FILE,
                "basis": None,
                "auto": wanted is not decoder,
                **labels,
            }
            point = _point(bare, circuit.num_detectors, decoder, metadata)
            points[point.strong_id] = point
    return list(points.values())
