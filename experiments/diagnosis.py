"""How many of a decoder's failures are provably its own, and not the code's."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import sinter
import stim
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.binomial import interval
from homqec.algebra.dem import Errors, Source, error_model, has_disjoint_noise, odd_chances
from homqec.algebra.groups import components
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError, integer
from homqec.core.files import PathLike
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import unpack_shots
from homqec.decoders.interface.decoder import corrector_of
from homqec.experiments.plan.jobs import Job
from homqec.experiments.plan.points import Point
from homqec.experiments.plan.single import plan_single
from homqec.noise.model import NoiseModel

_BITS_PER_BATCH = 1 << 28
_MOST_SHOTS_PER_BATCH = 1 << 14
_TIE = 1e-6  # Log-likelihoods this close are equal but for rounding.


class Diagnosis(TypedDict):
    shots: int
    failures: int
    decoder_failures: int
    low: float
    high: float
    decoder: str


@dataclass(frozen=True)
class _Shots:
    detectors: Array  # Packed, as are the others.
    observables: Array
    errors: Array | None  # Of the flattened model, where they are known.


class _Judge:
    """Compares errors by their effects, so that several faults with one effect count as one."""

    def __init__(self, table: Errors) -> None:
        first, kind = gf2.distinct_rows(table.effects)
        chances = np.clip(odd_chances(table.probabilities, kind), 1e-300, 1 - 1e-16)
        self._effects = table[first]
        self._weights = np.log1p(-chances) - np.log(chances)
        self._kinds = gf2.from_entries(np.arange(len(kind)), kind, (len(kind), len(first)))

    def finds_likelier(self, answers: gf2.Matrix, rights: gf2.Matrix) -> Array:
        """For each shot, whether its answer, mended with pieces of a right error, is likelier."""
        answers, rights = (gf2.multiply(errors, self._kinds) for errors in (answers, rights))
        difference = gf2.mod2(answers + rights).tocoo()
        shot, effect = difference.row.astype(np.int64), difference.col
        removed = np.asarray(answers[shot, effect]).ravel() > 0
        change = np.where(removed, -1, 1) * self._weights[effect]

        # Pieces of the difference that share no detector can be taken or left one by one.
        fired = self._effects.detectors[effect].tocoo()
        places = np.unique(shot[fired.row] * fired.shape[1] + fired.col, return_inverse=True)[1]
        piece = components(fired.row, len(shot) + places, len(shot) + len(places))[: len(shot)]
        members = gf2.from_entries(piece, np.arange(len(shot)), (piece.max() + 1, len(shot)))
        needed = gf2.row_weights(gf2.multiply(members, self._effects.observables[effect])) > 0
        # A piece that flips no observable would mend a wrong answer just as well.
        return np.bincount(shot, change * needed[piece], answers.shape[0]) < -_TIE


def _sample(
    circuit: Source, model: stim.DetectorErrorModel, shots: int, seed: int
) -> Iterator[_Shots]:
    step = min(max(_BITS_PER_BATCH // max(model.num_errors, 1), 1), _MOST_SHOTS_PER_BATCH)
    sizes = (min(step, shots - start) for start in range(0, shots, step))
    if has_disjoint_noise(circuit):
        warnings.warn(
            "This noise has disjoint cases, which the error model only approximates. Shots come "
            "from the circuit, so their true errors are not known, and fewer failures can be "
            "proved to be the decoder's.",
            stacklevel=2,
        )
        sampler = circuit.compile_detector_sampler(seed=seed)
        for size in sizes:
            fired, flips = sampler.sample(size, separate_observables=True, bit_packed=True)
            yield _Shots(fired, flips, None)
    else:
        sampler = model.compile_sampler(seed=seed)
        for size in sizes:
            yield _Shots(*sampler.sample(size, bit_packed=True, return_errors=True))


def blamed_failures(job: Job, shots: int, seed: int | tuple[int, ...]) -> tuple[int, int]:
    """The failures among so many shots, and those of them that are provably the decoder's."""
    if isinstance(seed, tuple):
        seed = int(np.random.SeedSequence(seed).generate_state(1)[0])
    circuit = job.source()
    model = error_model(circuit, decompose=job.decompose)
    corrector = corrector_of(job.decoder(), model)
    judge, failures, blamed = _Judge(corrector.table), 0, 0
    for batch in _sample(circuit, model, shots, seed):
        failed = (corrector.predictions(batch.detectors) != batch.observables).any(axis=1)
        if not failed.any():
            continue
        fired = batch.detectors[failed]
        rights = [corrector.errors_with(fired, batch.observables[failed])]
        if batch.errors is not None:
            rights.append(sparse.csr_matrix(unpack_shots(batch.errors[failed], model.num_errors)))
        answers = corrector.errors(fired)
        failures += len(fired)
        blamed += int(np.any([judge.finds_likelier(answers, r) for r in rights], axis=0).sum())
    return failures, blamed


def _point(source: Code | PathLike, decoder: object, settings: dict[str, object]) -> Point:
    plan = plan_single(source, decoder, settings)
    if len(plan.points) > 1:
        raise InputError("diagnose takes one value of p.")
    return plan.points[0]


def diagnose(
    code: Code | PathLike,
    noise: NoiseModel | str | None = None,
    p: float | None = None,
    *,
    decoder: sinter.Decoder | str = "auto",
    shots: int = 10_000,
    rounds: int | str | None = None,
    basis: str | None = None,
    schedule: str | None = None,
    detectors: str | None = None,
    seed: int = 0,
) -> Diagnosis:
    """Count the failures in which a likelier error than the decoder's answer would have been right.

    `code` is a code, with the settings of a sweep, or a .stim or .dem file. `low` and `high` are a
    95% interval for the share `decoder_failures / failures`. That share is a lower bound, since
    only the error that happened and the ensemble's best are tried.
    """
    shots, seed = integer("shots", shots, 1), integer("seed", seed, 0, 2**64 - 1)
    settings = {"rounds": rounds, "basis": basis, "schedule": schedule, "detectors": detectors}
    point = _point(code, decoder, {"noise": noise, "p": p, **settings})
    failures, blamed = blamed_failures(point.job, shots, seed)
    low, high = map(float, interval(blamed, failures))
    return Diagnosis(
        shots=shots,
        failures=failures,
        decoder_failures=blamed,
        low=low,
        high=high,
        decoder=point.decoder,
    )
