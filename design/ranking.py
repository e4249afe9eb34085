"""Choosing among a search's last few timetables, by decoding shots of each.

The search's risk knows light logical operators and nothing else. Sampling sees the rest, such as
what dependent checks are worth, but only at a p where failures are common. So both have a say:

1. Each finalist's memory of three rounds gets the noise, and Stim gives its error model. Those
   in which a single fault can fail are dropped, unless that is all of them.
2. The errors' chances are multiplied by one factor, bisected until the least risky fails 200 times.
3. Each is decoded with `ensemble(effort=0)`, and scored as its failure rate times its risk^(1/4).
   The better half is sampled again, and the least score wins.

The constants were chosen by hand on the codes that `benchmarks/schedules.py` does not hold out.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import stim

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, read_errors
from homqec.circuits.memory import Memory
from homqec.codes.stabilizers import Code
from homqec.decoders.ensemble.decoder import ensemble
from homqec.decoders.interface.compiled import Compiled, packed_product
from homqec.decoders.interface.model import ErrorModel
from homqec.design.overlapped.search import Candidate
from homqec.noise.description import Hardware
from homqec.noise.gates import GateNoise

_ROUNDS = 3
_P = 1e-4  # Of the error model, whose chances are then scaled.
_STRONGEST = 512  # Of those factors.
_MOST_FINALISTS = 6
_MOST_GATES = 6_000  # In a round. Beyond that, the work would buy too few failures to tell.
_WORK = 2e7  # Shots times gates, for all finalists together: about ten seconds.
_MOST_SHOTS = 16_000
_FAILURES = 200  # For each finalist.
_BATCH = 500
_BASELINE = 0.8  # On its score: another must be better by more than the sampling's error.


def _errors(code: Code, hardware: Hardware, candidate: Candidate) -> Errors:
    circuit = Memory(code, _ROUNDS, "both", True, hardware.gate).circuit(candidate.table)
    noisy = stim.Circuit(GateNoise(hardware).noisy_text(circuit, _P))
    return read_errors(noisy.detector_error_model(flatten_loops=True))


def _corrects_single_faults(errors: Errors) -> bool:
    merged = errors.merged()[0]
    kinds = len(gf2.distinct_rows(merged.detectors)[0])
    return kinds == len(merged) and bool(gf2.row_weights(merged.detectors).all())


class _Trial:
    """Shots are drawn here, since those of Stim's sampler depend on the processor."""

    def __init__(self, errors: Errors, strength: float) -> None:
        chances = np.minimum(np.round(errors.probabilities * strength, 12), 0.4)
        self._errors, self._random = errors, np.random.PCG64(1)
        self._bounds = np.cumsum(np.round(errors.probabilities * 2**40).astype(np.uint64))
        model = ErrorModel.of(replace(errors, probabilities=chances))
        self._decoder = Compiled(model, ensemble(effort=0).solver_for)

    def failures(self, shots: int, strength: float) -> int:
        """With the errors' chances multiplied by `strength`."""
        if not len(self._errors):
            return 0
        count = round(int(self._bounds[-1]) / 2**40 * strength * shots)
        rows, draws = self._random.random_raw((2, count))
        faults = np.searchsorted(self._bounds, draws % self._bounds[-1], side="right")
        drawn = gf2.from_entries(rows % np.uint64(shots), faults, (shots, len(self._errors)))
        predicted = self._decoder.decode_shots_bit_packed(
            bit_packed_detection_event_data=packed_product(drawn, self._errors.detectors)
        )
        return int((predicted != packed_product(drawn, self._errors.observables)).any(axis=1).sum())


def _countable_strength(errors: Errors, shots: int) -> float:
    """The factor on the chances at which so many shots give about `_FAILURES`."""
    trial, batch = _Trial(errors, 16), max(8, shots // 100)

    def is_enough(strength: float) -> bool:
        failures = 0
        for _ in range(5):
            if (failures := failures + trial.failures(batch, strength)) >= _FAILURES / 20:
                return True
        return False

    high = 4.0
    while high < _STRONGEST and not is_enough(high):
        high *= 2
    low = high / 2
    for _ in range(3):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return math.sqrt(low * high)


@dataclass
class _Finalist:
    candidate: Candidate
    trial: _Trial
    shots: int = 0
    failures: int = 0

    def sample(self, shots: int, strength: float) -> None:
        for start in range(0, shots, _BATCH):
            self.failures += self.trial.failures(min(_BATCH, shots - start), strength)
        self.shots += shots

    @property
    def score(self) -> float:
        score = (self.failures + 1) / self.shots * math.sqrt(math.sqrt(self.candidate.risk))
        return score * (_BASELINE if self.candidate.is_baseline else 1)


def winner(code: Code, hardware: Hardware, candidates: list[Candidate]) -> Candidate:
    """`candidates` come with the least risky first. The better half is sampled twice."""
    gates = sum(len(scheduled.layers) for scheduled in candidates[0].table.measurements)
    if len(candidates) == 1 or gates > _MOST_GATES:
        return min(
            candidates,
            key=lambda candidate: candidate.risk * (_BASELINE if candidate.is_baseline else 1),
        )
    # The best for each set of checks goes first: between those, the risk is least reliable.
    sets = [(candidate.is_baseline, len(candidate.table.measurements)) for candidate in candidates]
    places = sorted(range(len(sets)), key=lambda at: (not sets[at][0], sets.index(sets[at]) != at))
    chosen = [candidates[place] for place in places[:_MOST_FINALISTS]]
    shots = min(_MOST_SHOTS, int(_WORK / min(gates, _MOST_GATES // 2) / len(chosen)))
    errors = [_errors(code, hardware, candidate) for candidate in chosen]
    # A rate that falls as p is worse at a low p than any that falls as its square.
    safe = [at for at, model in enumerate(errors) if _corrects_single_faults(model)]
    kept = safe or list(range(len(chosen)))
    strength = _countable_strength(errors[min(kept, key=places.__getitem__)], shots)
    finalists = [_Finalist(chosen[at], _Trial(errors[at], strength)) for at in kept]
    for share in (0.5, 1.0):
        for finalist in finalists:
            finalist.sample(int(share * shots), strength)
        finalists.sort(key=lambda finalist: finalist.score)
        best = finalists[0].score
        finalists = [one for one in finalists[: (len(finalists) + 2) // 2] if one.score < 2 * best]
        if len(finalists) == 1:
            break
    return finalists[0].candidate
