"""Whether today's circuits and decoders are those that a step's counts came from.

Searching the atlas's own circuits again would take hours. So each of its settings is tried on a few
small codes, the probes. A step's fingerprint covers their error models, in a form that ignores a
circuit's text, and the decoders that they get, with their revisions.
"""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import stim

from homqec import codes, noise
from homqec.algebra import dem, gf2
from homqec.decoders.interface.decoder import Decoder
from homqec.decoders.selection import as_named
from homqec.experiments.plan.single import plan_single

_GRAPHLIKE = ("rotated_surface(3)",)
_OTHERS = ("steane", "bivariate_bicycle(3, 3, '1+x+y', '1+x^2+y^2')")
_SUBSYSTEM = ("subsystem_color(hyperbolic_color(8, 3, 48))",)
_HEAVY_FAMILIES, _MOST_QUBITS_IF_LIGHT = ("khovanov", "homological_product"), 40
_CIRCUIT_KEYS = ("noise", "basis", "schedule", "detectors", "measure", "operation")
_P = 0.001


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def model_digest(source: dem.Source) -> str:
    """Of its errors, merged and sorted. Chances keep five digits, which no order of sums moves."""
    errors, _ = dem.read_errors(dem.error_model(source)).merged()
    # Sums of round chances lie on the edges between roundings, and their logarithms do not.
    chances = np.round(np.log(errors.probabilities), 5).tolist()
    rows = zip(map(sorted, gf2.supports(errors.effects)), chances, strict=True)
    return _digest(source.num_detectors, source.num_observables, sorted(rows))


def _revision(decoder: str, circuit: stim.Circuit) -> int:
    named = as_named(decoder)
    return named.revision(circuit.detector_error_model()) if isinstance(named, Decoder) else 0


@cache
def _revision_if_large(decoder: str) -> int:
    """A decoder may be corrected for large models alone."""
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=9, rounds=10**6, after_clifford_depolarization=_P
    )
    return _revision(decoder, circuit)


@cache
def _may_be_heavy(code: str) -> bool:
    return code.startswith(_HEAVY_FAMILIES) and codes.parse(code).n > _MOST_QUBITS_IF_LIGHT


@cache
def _revision_if_heavy(decoder: str) -> int:
    """Or for heavy checks alone."""
    code = "homological_product(steane, steane)"
    circuit = noise.noisy_circuit(code, "sd6", _P, rounds=2, schedule="coloring", detectors="all")
    return _revision(decoder, circuit)


@dataclass(frozen=True)
class Setting:
    """All that makes a point's circuit and decoder, but for its code and its p."""

    noise: str
    basis: str = "z"
    schedule: str = "auto"
    detectors: str = "auto"
    measure: str = "auto"
    operation: str = "memory"
    decoder: str = "auto"
    is_subsystem: bool = False
    may_be_heavy: bool = False

    def probes(self) -> tuple[str, ...]:
        if self.is_subsystem:
            return _SUBSYSTEM
        is_one_enough = self.decoder.startswith("matching") or self.operation != "memory"
        return _GRAPHLIKE if is_one_enough else _GRAPHLIKE + _OTHERS


def settings_of(sweep: Mapping[str, Any]) -> list[Setting]:
    """Those of a sweep over codes, as a config has it."""
    keys = {key: sweep[key] for key in _CIRCUIT_KEYS if key in sweep}
    is_subsystem = sweep["codes"][0].startswith("subsystem")
    decoders = sweep.get("decoders", ["auto"])
    # Under erasures alone, elimination answers before any decoder's search.
    is_heavy = keys["noise"] != "erasure" and _may_be_heavy(sweep["codes"][-1])
    return [
        Setting(**keys, decoder=name, is_subsystem=is_subsystem, may_be_heavy=is_heavy)
        for name in decoders
    ]


@cache
def _probed(setting: Setting, code: str) -> str:
    keys = {key: getattr(setting, key) for key in _CIRCUIT_KEYS}
    (point,) = plan_single(code, setting.decoder, {**keys, "p": _P}).points
    revisions = point.label.decoder_revision, _revision_if_large(point.decoder)
    return _digest(model_digest(point.job.source()), point.label.qubits, point.decoder, revisions)


def fingerprint(settings: Iterable[Setting]) -> str:
    probed = set()
    for setting in settings:
        light = replace(setting, may_be_heavy=False)
        probed |= {_probed(light, code) for code in setting.probes()}
        if setting.may_be_heavy and (revision := _revision_if_heavy(setting.decoder)):
            probed.add(_digest(setting.decoder, revision))
    return _digest(sorted(probed))
