"""Choosing among a search's last few timetables, for the p in hand.

The cycle sum says how a rate falls with p, and knows light logical cycles and nothing else.
Sampling sees the rest, such as Y errors and heavy cycles, but only where failures are common.

1. The candidates whose cycle sums are near the least, at any p, become finalists.
2. Each one's memory of three rounds gets the noise, and Stim gives its error model. Those in which
   a single fault can fail are dropped, unless that is all of them.
3. The errors' chances are multiplied by one factor, bisected until the first finalist fails 200
   times. Call that p*. Each is decoded there with `ensemble(effort=0)`.
4. At a given p, a finalist's score is  C(p) sqrt(failures / C(p*)),  where C is its cycle sum and p
   is at most p*. The root shares the say between the two, since each has errors of its own.

Only the last step depends on p, so the rest is cached. The constants were chosen by trial on the
codes that `benchmarks/schedules.py` does not hold out.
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
_AIMS = 1e-3, 1e-4, 4e-3, 1e-5  # Rates of the likeliest fault, at which finalists are chosen.
_NEAR = 3  # Times the least cycle sum.
_MOST_FINALISTS = 5
_MOST_GATES = 6_000  # In a round. Beyond that, the work would buy too few failures to tell.
_WORK = 2e7  # Shots times gates, for all finalists together: about ten seconds.
_MOST_SHOTS = 24_000
_FAILURES = 200  # For each finalist.
_BATCH = 500
_LEAST_P = 1e-9  # A circuit without noise is that of the lowest p.


def _errors(circuit: stim.Circuit, hardware: Hardware) -> Errors:
    noisy = stim.Circuit(GateNoise(hardware).noisy_text(circuit, _P))
    return read_errors(
        noisy.detector_error_model(flatten_loops=True, approximate_disjoint_errors=True)
    )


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


def _failures(errors: Errors, shots: int, strength: float) -> int:
    trial, batches = _Trial(errors, strength), range(0, shots, _BATCH)
    return sum(trial.failures(min(_BATCH, shots - done), strength) for done in batches)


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


@dataclass(frozen=True)
class Finalist:
    candidate: Candidate
    sampled_p: float = 1.0
    correction: float = 1.0  # On the cycle sum.

    def score(self, p: float) -> float:
        return self.correction * self.candidate.cycle_sum(min(max(p, _LEAST_P), self.sampled_p))


def _near_the_least(candidates: list[Candidate], hardware: Hardware) -> list[Candidate]:
    """The best at each aim, then the second best, and so on."""
    places = []
    for aim in _AIMS:
        sums = [candidate.cycle_sum(aim / hardware.likeliest) for candidate in candidates]
        order = sorted(range(len(sums)), key=sums.__getitem__)
        places += [(rank, at) for rank, at in enumerate(order) if sums[at] <= _NEAR * min(sums)]
    places.sort(key=lambda place: place[0])
    return [candidates[at] for at in dict.fromkeys(at for _, at in places)]


def finalists(code: Code, hardware: Hardware, candidates: list[Candidate]) -> list[Finalist]:
    """In the order of the `candidates`, whose first is kept if it is anywhere near the best."""
    near = _near_the_least(candidates, hardware)
    chosen = near[:_MOST_FINALISTS]
    chosen += [candidate for candidate in near[_MOST_FINALISTS:] if candidate is candidates[0]]
    gates = sum(len(scheduled.layers) for scheduled in chosen[0].table.measurements)
    if len(chosen) == 1 or gates > _MOST_GATES:
        return [Finalist(candidate) for candidate in sorted(chosen, key=candidates.index)]
    memory = Memory(code, _ROUNDS, "both", True, hardware.gate)
    models = [(each, _errors(memory.circuit(each.table), hardware)) for each in chosen]
    # A rate that falls as p is worse at a low p than any that falls as its square.
    models = [model for model in models if _corrects_single_faults(model[1])] or models
    shots = min(_MOST_SHOTS, int(_WORK / min(gates, _MOST_GATES // 2) / len(models)))
    strength, found = _countable_strength(models[0][1], shots), []
    for candidate, errors in models:
        failures = _failures(errors, shots, strength)
        correction = math.sqrt((failures + 1) / (candidate.cycle_sum(_P * strength) or 1))
        found.append(Finalist(candidate, _P * strength, correction))
    return sorted(found, key=lambda finalist: candidates.index(finalist.candidate))


def sampled_failures(circuits: list[stim.Circuit], hardware: Hardware) -> list[float]:
    """Of noiseless circuits, at one countable strength. To fail on one fault is the worst."""
    models = [_errors(circuit, hardware) for circuit in circuits]
    gates = circuits[0].num_detectors * 6 / _ROUNDS  # As in so many rounds of a memory.
    shots = int(np.clip(_WORK / gates / len(models), _FAILURES * 4, _MOST_SHOTS))
    strength = _countable_strength(models[0], shots)
    return [
        _failures(errors, shots, strength) + shots * (not _corrects_single_faults(errors))
        for errors in models
    ]
