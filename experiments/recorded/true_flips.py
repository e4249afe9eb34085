"""Why decoding does no better than not decoding, where the detectors alone fit their model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from homqec.algebra.dem import Source, sample_shots
from homqec.algebra.fit.misfits import Sample, listed, mostly_set
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import pack_shots, unpack_shots

_FEWEST_FAILURES = 10
_NO_BETTER, _WORSE = 0.8, 1.25  # Failures, over those without decoding.
_SIMILAR_NOISE = 1.25  # Up to this many times the model's events, a device decodes much like it.
_TRIAL_FAILURES, _FEWEST_TRIAL_SHOTS = 100, 256


def _clearly_exceeds(count: int, other: int, factor: float) -> bool:
    """Whether one Poisson count's mean is above `factor` times another's."""
    return bool(special.bdtrc(count - 1, count + other, factor / (1 + factor)) < 1e-3)


def _failures(predicted: Array, truth: Array) -> int:
    return int((predicted != truth).any(axis=1).sum())


@dataclass(frozen=True)
class Trial:
    """The first shots of a file, to be decoded under each likely mistake."""

    sample: Sample
    truth: Array  # Zeros and ones, of shape (shots, observables).
    source: Source
    decode: Callable[[Array], Array]  # From packed shots to packed predictions.

    @staticmethod
    def is_needed(errors: int, flipped: int) -> bool:
        return errors >= max(_NO_BETTER * flipped, _FEWEST_FAILURES)

    def _predicted(self, events: Array) -> Array:
        return unpack_shots(self.decode(pack_shots(events)), self.source.num_observables)

    def _corrections(self, predicted: Array) -> Iterator[tuple[str, int]]:
        """Each likely mistake, with the failures once it is put right."""
        (shots, count), stated, data = predicted.shape, self.sample.layout, self.sample.data
        truth = self.truth[:shots]
        inverted = mostly_set((predicted != truth).sum(axis=0), shots)
        yield (
            f"the true flips of {listed('L', inverted)} are inverted, as when an observable's "
            "value is not compared with the noiseless circuit's",
            _failures(predicted, truth ^ np.isin(np.arange(count), inverted)),
        )
        yield (
            "the true flips have the wrong bit order (give numpy.packbits bitorder='little')",
            _failures(predicted, unpack_shots(np.packbits(truth, axis=1), count)),
        )
        yield "the true flips are in reverse order", _failures(predicted, truth[:, ::-1])
        for layout in self.sample.equally_good_layouts():
            if (layout.flips == "none") != (stated.flips == "none"):
                continue
            columns = np.arange(stated.detectors + count * (layout.flips != "none"))
            events, flips = np.hsplit(layout.read(data, columns, shots), [stated.detectors])
            if len(events) == shots:
                failures = _failures(self._predicted(events), flips if flips.size else truth)
                yield " and ".join(layout.differences(stated)), failures

    def _unlike_the_model(self, shots: int, failures: int, is_worse: bool) -> bool:
        """Whether the decoder does far better on the model's own shots."""
        events, flips = sample_shots(self.source, 0, shots)
        own_failures = _failures(self.decode(events), flips)
        if is_worse and own_failures <= flips.any(axis=1).sum():
            return True
        is_similar = self.sample.rate_factor < _SIMILAR_NOISE
        return is_similar and _clearly_exceeds(failures, own_failures, 3)

    def misfit(self, shots: int, errors: int, flipped: int) -> str | None:
        """Of all the file's `shots`, `errors` failed, and `flipped` would without decoding."""
        if not flipped:
            appended = self.sample.layout.flips != "none"
            return (
                f"no observable ever flips, though the decoder predicts a flip in {errors:,} "
                "shots. Likely cause: the file holds no true flips"
                + (" (leave out --appended-observables)." if appended else ".")
            )
        symptom = f"{errors:,} shots fail, and {flipped:,} would without decoding. Likely cause:"
        wanted = max(_TRIAL_FAILURES * shots // errors, _FEWEST_TRIAL_SHOTS)
        layout, count = self.sample.layout, min(wanted, self.sample.shots)
        predicted = self._predicted(
            layout.read(self.sample.data, np.arange(layout.detectors), count)
        )
        failures = _failures(predicted, self.truth[:count])
        cause, fewest = min(self._corrections(predicted), key=lambda found: found[1])
        if _clearly_exceeds(failures, fewest, 1.5):
            return (
                f"{symptom} {cause}. Of the first {count:,} shots, {fewest:,} then fail, not "
                f"{failures:,}."
            )
        if self._unlike_the_model(count, failures, _clearly_exceeds(errors, flipped, _WORSE)):
            return (
                f"{symptom} the true flips are of other shots, or in another order, or of other "
                "observables than the model's; or the file has the wrong width."
            )
        return None
