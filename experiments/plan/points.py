"""A point: one circuit under one decoder, with the identity that its counts are stored under."""

import hashlib
import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import cloudpickle
import stim

from homqec.algebra.dem import Source
from homqec.core.errors import InputError
from homqec.core.files import one_line
from homqec.decoders.interface.decoder import require_gaps
from homqec.decoders.selection import NamedDecoder, as_named, innermost
from homqec.experiments.plan.choices import Choice
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.costs import Cost
from homqec.experiments.plan.jobs import Job, largest_batch
from homqec.experiments.plan.labels import Label


def strong_id(text: str, decoder: str, identity: Mapping[str, object]) -> str:
    return hashlib.sha256(
        json.dumps([text, decoder, identity], sort_keys=True).encode()
    ).hexdigest()


@dataclass(frozen=True)
class Point:
    job: Job
    decoder: str
    label: Label
    cost: Cost
    is_outdated: bool  # It has a recorded decoder, and a new sweep would choose another.

    @property
    def strong_id(self) -> str:
        return self.job.strong_id

    @staticmethod
    def of(
        text: str,
        source: Source,
        choice: Choice,
        label: Label,
        identity: Mapping[str, object],
        postselected: tuple[int, ...],
    ) -> "Point":
        """`source` has the detectors of `text`. `identity` is the metadata that the id covers."""
        decoder, cost = choice.decoder, choice.cost
        try:
            pickled = cloudpickle.dumps(decoder)
        except Exception as error:
            raise InputError(
                f"The decoder {decoder.spec} must pickle to reach a worker: {error}"
            ) from error
        job = Job(
            strong_id(text, decoder.spec, identity),
            zlib.compress(text.encode(), 1),
            pickled,
            decoder.wants_decomposition,
            largest_batch(innermost(decoder), source),
            isinstance(source, stim.DetectorErrorModel),
            postselected,
            cost.memory,
            label.counts_gaps,
            label.has_outcome,
        )
        return Point(job, one_line(str(decoder.spec)), label, cost, choice.is_outdated)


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
    named = distinct("decoder", [as_named(decoder) for decoder in sweep.decoders])
    return [require_gaps(decoder) for decoder in named] if sweep.gaps else named
