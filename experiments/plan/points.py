"""A point: one circuit under one decoder, with the identity that its counts are stored under."""

import hashlib
import json
import re
import warnings
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import cloudpickle
import stim

from homqec import decoders
from homqec.algebra.dem import Source, error_model
from homqec.core.errors import InputError
from homqec.core.files import one_line
from homqec.decoders.selection import NamedDecoder, as_named, first_release_choice, innermost
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.costs import Cost, try_decoder
from homqec.experiments.plan.jobs import Job, largest_batch
from homqec.experiments.plan.labels import Label


class Settled(NamedTuple):
    decoder: NamedDecoder
    cost: Cost


@dataclass(frozen=True)
class Point:
    job: Job
    decoder: str
    label: Label
    cost: Cost

    @property
    def strong_id(self) -> str:
        return self.job.strong_id

    @staticmethod
    def of(
        text: str,
        source: Source,
        settled: Settled,
        label: Label,
        identity: Mapping[str, object],
        postselected: tuple[int, ...],
    ) -> "Point":
        """`source` has the detectors of `text`. `identity` is the metadata that the id covers."""
        decoder, cost = settled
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
            largest_batch(innermost(decoder), source),
            isinstance(source, stim.DetectorErrorModel),
            postselected,
            cost.memory,
        )
        return Point(job, one_line(str(decoder.spec)), label, cost)


def settle(
    requested: NamedDecoder, circuit: Source, *, graphlike_code: bool, first_release: bool
) -> Settled:
    """Resolve what was left to the model, and try the decoder."""
    automatic = isinstance(innermost(requested), decoders.auto)
    model = error_model(
        circuit, decompose=graphlike_code if automatic else requested.wants_decomposition
    )
    decoder = requested
    if isinstance(requested, decoders.auto) and first_release:
        decoder = first_release_choice(model)
    elif isinstance(requested, decoders.auto | decoders.windowed):
        chosen = requested.choose(model)
        decoder = requested if chosen == requested else chosen
    cost = try_decoder(decoder, circuit, model)
    if not re.search(r"error.* L\d", str(model)) and model.num_errors:
        warnings.warn(
            "No error of this noise flips an observable, so no shot can fail. Bit flips show in "
            'basis "z", and phase flips in basis "x".',
            stacklevel=2,
        )
    return Settled(decoder, cost)


def requested_label(requested: NamedDecoder, settled: NamedDecoder) -> str | None:
    """What holds a decoder's family together where each size settles it differently."""
    is_plain = requested is settled or isinstance(requested, decoders.auto)
    return None if is_plain else requested.spec


def postselection(sweep: Sweep, source: Source) -> tuple[tuple[int, ...], str | None]:
    """The detectors that discard a shot, and the rule as a label."""
    if sweep.postselect is True:
        places = source.get_detector_coordinates()
        marked = tuple(index for index, place in places.items() if len(place) > 3 and place[3])
        if not marked:
            raise InputError("postselect finds no detector with a non-zero fourth coordinate.")
        return marked, "fourth_coordinate"
    listed = tuple(sweep.postselect or ())
    if listed and listed[-1] >= source.num_detectors:
        raise InputError(
            f"postselect names detector {listed[-1]}, but there are only {source.num_detectors}, "
            "counted from 0."
        )
    text = ",".join(map(str, listed))
    digest = f"{len(listed)} detectors, {hashlib.sha256(text.encode()).hexdigest()[:16]}"
    return listed, (text if len(text) < 200 else digest) or None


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
