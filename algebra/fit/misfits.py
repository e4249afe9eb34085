"""A test of fit for detection events, which tells a misread file from an imperfect model.

A device's rates differ from its model's several times over, and leakage adds correlations. So no
exact test will do. What holds on any device is this: no detector differs from its usual value in
most shots; none that should fire often is silent; the overall rate is within a factor of ten;
detectors that share an error are correlated; and no other layout of the file's bits shows those
correlations much better. Each is tested against sampling error too, so few shots raise no alarm.

`benchmarks/misfits.py` measures the false alarms and the misses that the constants here give.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from homqec.algebra.fit.layouts import Layout
from homqec.algebra.fit.moments import PAIRED_DETECTORS, Moments, covariance, intensity_of
from homqec.core.jit import Array

_FALSE_ALARM = 1e-4  # The chance that sampling error alone fails one test.
_MOST_RATE = 0.6  # A leaked qubit's detectors fire at random, but no more often than that.
_MOST_FACTOR = 10  # Between the overall rates.
_SILENT_EVENTS = 300  # Expected of detectors that never fire. It leaves room for rates far lower.
_LEAST_COVARIANCE = 0.3  # As a share of the model's.
_FEWEST_COINCIDENCES = 50  # Expected, for that share to be judged.
_LEAST_GAIN = 0.1  # The share of its agreement by which another layout must lead.
_SCREENING_EVENTS, _SHORTLIST = 4_000, 6
_GROUPS, _FEWEST_SHOTS = 32, 32  # Sampling error is taken from the scatter of groups of shots.

NO_NOISE = "detectors fire, but the model has no noise. Give the circuit with its noise in it."


def shots_wanted(detectors: int) -> int:
    """For a test that takes a few hundredths of a second."""
    by_pairs = min((1 << 21) // min(detectors, PAIRED_DETECTORS), 1 << 16)
    return max(min(by_pairs, (1 << 25) // detectors), 128)


def mostly_set(counts: Array, shots: int) -> Array:
    """The indices of the counts that are clearly most of the shots."""
    suspects = np.flatnonzero(counts > _MOST_RATE * shots)
    chance = special.bdtrc(counts[suspects] - 1, shots, _MOST_RATE)
    return np.asarray(suspects[chance * len(counts) < _FALSE_ALARM])


def listed(letter: str, indices: Array) -> str:
    """Such as "D3, D8"."""
    more = f" and {len(indices) - 6:,} more" if len(indices) > 6 else ""
    return ", ".join(f"{letter}{index}" for index in indices[:6]) + more


def _is_positive(by_group: Array) -> bool:
    """Whether the mean is above zero beyond doubt, by Student's t."""
    count = len(by_group)
    error = by_group.std(ddof=1) / np.sqrt(count)
    return bool(by_group.mean() > -special.stdtrit(count - 1, _FALSE_ALARM) * error)


class _Pairs(NamedTuple):
    """What some shots show of the model's pairs of detectors."""

    rates: Array  # (2, pairs)
    covariances: Array  # (pairs, groups), less what detectors with no error in common show.

    @property
    def spread(self) -> Array:
        """For each pair, the product of the two standard deviations."""
        return np.asarray(np.sqrt(self.rates * (1 - self.rates)).prod(axis=0).clip(1e-12))

    @staticmethod
    def of(packed: Array, pairs: Array) -> "_Pairs":
        """`packed` has the shape (detectors, groups, bytes), with a bit for each shot."""
        size = 8 * packed.shape[2]
        rates = (np.bitwise_count(packed).sum(axis=2) / size)[pairs]
        together = np.bitwise_count(packed[pairs[0]] & packed[pairs[1]]).sum(axis=2) / size
        return _Pairs(rates.mean(axis=2), (together - rates.prod(axis=0)) * size / (size - 1))


@dataclass(frozen=True)
class Sample:
    """Some consecutive shots of a file."""

    model: Moments
    data: bytes
    layout: Layout  # As the user stated it.
    states_width: bool

    @cached_property
    def _events(self) -> Array:
        """(shots, detectors): where a detector differs from its usual value."""
        count = self.layout.detectors
        events = self.layout.read(self.data, np.arange(count), shots_wanted(count))
        return np.asarray(events ^ self.model.usual)

    @property
    def shots(self) -> int:
        return len(self._events)

    @property
    def _groups(self) -> int:
        return min(self.shots // 8, _GROUPS)

    def _pairs(self, layout: Layout, shots: int) -> _Pairs | None:
        """None if that layout leaves too few shots."""
        model, columns = self.model, np.arange(min(layout.detectors, PAIRED_DETECTORS))
        events = layout.read(self.data, columns, shots) ^ model.usual[columns]
        if not (size := len(events) // self._groups // 8 * 8):
            return None
        by_group = np.ascontiguousarray(events[: size * self._groups].T)
        packed = np.packbits(by_group.reshape(len(columns), self._groups, size), axis=2)
        seen, controls = _Pairs.of(packed, model.pairs), _Pairs.of(packed, model.controls)
        # Bursts of noise correlate all detectors alike, and so do some misreadings.
        background = controls.covariances.sum(axis=0) / max(controls.spread.sum(), 1e-12)
        return _Pairs(seen.rates, seen.covariances - np.outer(seen.spread, background))

    def _agreement(self, seen: _Pairs) -> Array:
        """For each group, the slope of the pairs' correlations against the model's: ideally 1."""
        expected = self.model.correlations
        return np.asarray(expected / seen.spread @ seen.covariances / (expected @ expected))

    @cached_property
    def _as_stated(self) -> _Pairs | None:
        can_tell = self.shots >= _FEWEST_SHOTS and len(self.model.shared)
        return self._pairs(self.layout, self.shots) if can_tell else None

    @cached_property
    def _alternatives(self) -> list[tuple[Layout, _Pairs]]:
        """The other layouts that look best on a part of the shots, as all of them show each."""
        enough = int(_SCREENING_EVENTS / self.model.rates[:PAIRED_DETECTORS].sum())
        shots = min(max(enough, 8 * _GROUPS), self.shots)
        screened = {
            layout: self._agreement(seen).mean()
            for layout in self.layout.alternatives(self.states_width)
            if (seen := self._pairs(layout, shots))
        }
        best = sorted(screened, key=lambda layout: -screened[layout])[:_SHORTLIST]
        return [(layout, seen) for layout in best if (seen := self._pairs(layout, self.shots))]

    def _covariance_share(self, seen: _Pairs) -> Array | None:
        """For each group, as a share of the least that the model gives at these rates.

        Events beyond the model's rate may be a device's own and independent, so they raise no
        expectation. None if too few coincidences are expected.
        """
        model, observed = self.model, intensity_of(seen.rates)
        scale = (observed / model.intensities[model.pairs]).min(axis=0).clip(max=1)
        expected = covariance(observed[0], observed[1], scale * model.shared)
        if self.shots * expected.sum() < _FEWEST_COINCIDENCES:
            return None
        weights = expected / seen.spread**2
        return np.asarray(weights @ seen.covariances / (weights @ expected))

    @cached_property
    def rate_factor(self) -> float:
        """How many times as intense the events are as the model's."""
        rates = self.model.rates
        if not (telling := rates < 0.4).any() or not rates[telling].any():
            return 1
        observed = self._events.mean(axis=0)[telling].mean()
        return float(intensity_of(min(observed, 0.5)) / intensity_of(rates[telling].mean()))

    def equally_good_layouts(self) -> list[Layout]:
        """Those that the detectors cannot rule out, as where a code has a mirror symmetry."""
        if not self._as_stated:
            return []
        least = (1 - 2 * _LEAST_GAIN) * self._agreement(self._as_stated).mean()
        return [own for own, seen in self._alternatives if self._agreement(seen).mean() >= least]

    def _inverted(self) -> str | None:
        counts = self._events.sum(axis=0, dtype=np.int64)
        if not len(found := mostly_set(counts, self.shots)):
            return None
        return (
            f"{listed('D', found)} differ(s) from the model's usual value in "
            f"{counts[found].mean() / self.shots:.0%} of the shots. Likely cause: those detectors "
            "are inverted, as when parities are not compared with the noiseless circuit's (stim "
            "m2d does that)."
        )

    def _other_layout(self) -> str | None:
        if not self._as_stated:
            return None
        stated, expected = self._agreement(self._as_stated), self.model.correlations
        if stated.mean() > 1 - _LEAST_GAIN / 2 and abs(self.rate_factor - 1) < _LEAST_GAIN:
            return None  # The model is so good that no layout could do much better.
        scored = [(self._agreement(seen), own, seen) for own, seen in self._alternatives]
        if not scored:
            return None
        best, layout, seen = max(scored, key=lambda entry: entry[0].mean())
        # Among few pairs, a device's own strong ones may favour another layout by accident.
        gain = _LEAST_GAIN + np.sum(expected**4) / np.sum(expected**2) ** 2
        share = self._covariance_share(seen)
        # A wrong width fits some groups well, and their scatter is then no sampling error.
        is_clear = _is_positive(best - stated) or _is_positive(best - (best + stated).mean() / 2)
        if share is None or share.mean() < _LEAST_COVARIANCE or not is_clear:
            return None
        if stated.mean() > (1 - gain) * best.mean():
            return None
        return (
            f"detectors that share an error are {max(stated.mean(), 0):.0%} as correlated as in "
            f"the model, and {best.mean():.0%} if the file is read another way. Likely cause: "
            f"{' and '.join(layout.differences(self.layout))}."
        )

    def _wrong_rate(self) -> str | None:
        expected = self.model.rates.sum()
        if self.shots < _FEWEST_SHOTS or 1 / _MOST_FACTOR < self.rate_factor < _MOST_FACTOR:
            return None
        events = self._events.sum(axis=1, dtype=np.int64)
        by_group = np.array([own.mean() for own in np.array_split(events, self._groups)])
        if self.rate_factor > 1:
            is_clear = _is_positive(by_group - 2 * expected)
        else:
            is_clear = self.shots * expected > _SILENT_EVENTS
        if not is_clear:
            return None
        return (
            f"{events.mean():.3g} detectors fire in a shot, and {expected:.3g} in the model. "
            "Likely cause: the model has another noise strength or lacks some of its noise, or the "
            "file holds something other than its detection events, such as measurements."
        )

    def _silent(self, at_the_end: bool) -> str | None:
        """Of the detectors after the last that fires, taken together; or else of any one."""
        expected, is_silent = self.shots * self.model.rates, self._events.max(axis=0) == 0
        is_trailing = np.logical_and.accumulate(is_silent[::-1])[::-1]
        found = is_silent & (expected > _SILENT_EVENTS)
        if at_the_end:
            # A wrong layout may silence the last detectors too, but then others as well.
            is_cut_off = expected[is_trailing].sum() > expected[is_silent].sum() / 2
            is_cut_off &= is_trailing.sum() >= 8  # Within one byte, the bit order may be why.
            found = is_trailing & is_cut_off & (expected[is_trailing].sum() > _SILENT_EVENTS)
        if not found.any() or is_silent.all():
            return None
        return (
            f"{listed('D', np.flatnonzero(found))} never fire(s), though the model expects "
            f"{expected[found].sum():,.0f} events there. Likely cause: the shots have the wrong "
            "width, and are of a smaller circuit or lack some of its detectors."
        )

    def _uncorrelated(self) -> str | None:
        share = self._covariance_share(self._as_stated) if self._as_stated else None
        if share is None or not _is_positive(_LEAST_COVARIANCE - share):
            return None
        return (
            f"detectors that share an error are only {max(share.mean(), 0):.0%} as correlated as "
            "in the model. Likely cause: the file may have the wrong width, or be of another "
            "circuit, or have its detectors in another order."
        )

    def misreading(self) -> str | None:
        """As `misfit`, for what no other chances of the model's errors would cure."""
        return self._inverted() or self._silent(at_the_end=True) or self._other_layout()

    def misfit(self) -> str | None:
        """The first symptom and its likely cause, or None if the shots may be the model's."""
        if not self.model.intensities.any():
            return NO_NOISE if self._events.any() else None
        return (
            self.misreading()
            or self._wrong_rate()
            or self._silent(at_the_end=False)
            or self._uncorrelated()
        )
