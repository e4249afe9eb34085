"""Other ways to write one error model, and what decoders make of the same shots of each."""

import re
from typing import NamedTuple

import numpy as np
import stim


class Shots(NamedTuple):
    dem: stim.DetectorErrorModel
    syndromes: np.ndarray
    truth: np.ndarray

    @staticmethod
    def of(dem, count, seed=1):
        return Shots(dem, *dem.compile_sampler(seed=seed).sample(count)[:2])

    def failed(self, decoder):
        """For each shot, whether the decoder gets it wrong."""
        shots, truth = (np.packbits(bits, axis=1, bitorder="little") for bits in self[1:])
        compiled = decoder.compile_decoder_for_dem(dem=self.dem)
        found = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
        return (found != truth).any(axis=1)

    def with_text(self, text):
        return self._replace(dem=stim.DetectorErrorModel(text))

    def flattened(self):
        return self._replace(dem=self.dem.flattened())

    def tagged(self):
        return self.with_text(re.sub(r"\b(error|detector)\(", r"\1[mine](", str(self.dem)))

    def placed(self, place):
        """With the coordinates `place(number, coordinates)`."""
        lines = [line for line in str(self.dem.flattened()).split("\n") if "detector" not in line]
        for number, own in self.dem.get_detector_coordinates().items():
            listed = ", ".join(str(float(value)) for value in place(number, own))
            lines.append(f"detector({listed}) D{number}" if listed else f"detector D{number}")
        return self.with_text("\n".join(lines))

    def renumbered(self, seed=0):
        """Detectors, errors and observables, each in a random order."""
        random = np.random.default_rng(seed)
        new = {"D": random.permutation(self.dem.num_detectors)}
        new["L"] = random.permutation(self.dem.num_observables)
        names = {f"{kind}{old}": f"{kind}{n}" for kind in new for old, n in enumerate(new[kind])}
        lines = re.sub(r"[DL]\d+", lambda m: names[m[0]], str(self.dem.flattened())).split("\n")
        random.shuffle(lines)
        return Shots(
            stim.DetectorErrorModel("\n".join(lines)),
            self.syndromes[:, np.argsort(new["D"])],
            self.truth[:, np.argsort(new["L"])],
        )


def assert_same_rate(first, second):
    """McNemar's test at three standard deviations, on enough failures to tell."""
    assert 15 <= first.sum() <= 0.45 * len(first)
    assert abs(int(first.sum()) - int(second.sum())) <= 3 * np.sqrt((first != second).sum())
