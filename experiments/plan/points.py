"""A point: one circuit under one decoder, with the identity that its counts are stored under."""

import hashlib
import json
import re
import warnings
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import cloudpickle
import stim

from homqec import decoders
from homqec.algebra.dem import error_model
from homqec.core.errors import InputError
from homqec.decoders.selection import NamedDecoder, as_named, first_release_choice
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.jobs import Job, largest_batch
from homqec.experiments.plan.labels import FROM_FILE, Label

# What a better distance search may revise without changing what was sampled.
_DERIVED_KEYS = ("d", "d_lower")


@dataclass(frozen=True)
class Point:
    job: Job
    decoder: str
    label: Label

    @property
    def strong_id(self) -> str:
        return self.job.strong_id

    @staticmethod
    def of(text: str, detectors: int, decoder: NamedDecoder, label: Label) -> "Point":
        derived = () if label.noise == FROM_FILE else _DERIVED_KEYS
        identity = {key: value for key, value in label.to_json().items() if key not in derived}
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
            decoder.wants_decomposition,
            largest_batch(decoder, detectors),
        )
        return Point(job, decoder.spec, label)


def settle(
    requested: NamedDecoder, circuit: stim.Circuit, *, graphlike_code: bool, first_release: bool
) -> NamedDecoder:
    """Resolve `auto`, and build the decoder once so that its refusals come before any sampling."""
    automatic = isinstance(requested, decoders.auto)
    model = error_model(
        circuit, decompose=graphlike_code if automatic else requested.wants_decomposition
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


class _HasSpec(Protocol):
    @property
    def spec(self) -> str: ...


_Item = TypeVar("_Item", bound=_HasSpec)


def distinct(kind: str, items: Sequence[_Item]) -> Sequence[_Item]:
    specs = [item.spec for item in items]
    if repeated := next((spec for spec in specs if specs.count(spec) > 1), None):
        raise InputError(f"The {kind} {repeated} is listed twice.")
    return items


def decoders_of(sweep: Sweep) -> Sequence[NamedDecoder]:
    return distinct("decoder", [as_named(decoder) for decoder in sweep.decoders])
