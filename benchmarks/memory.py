"""Peak memory of decoders as the model grows, and of a run as the shots grow. Linux only.

python benchmarks/memory.py
"""

import contextlib
import sys
import tempfile

import cloudpickle
import numpy as np
import psutil
import sinter
from cases import built, header, in_fresh_process, peak_megabytes, predictor, row

import homqec
from homqec import decoders


def decode(spec, rounds):
    small = built("steane", "bit_flip", 0.1)
    predictor(decoders.parse(spec), small.dem)(small.sample(64)[0])
    before = peak_megabytes()
    case = built("khovanov_unlink(ell=3)", "sd6", 0.002, rounds=rounds, schedule="coloring")
    predictor(decoders.parse(spec), case.dem)(case.sample(32)[0])
    return case.dem.num_detectors, case.dem.num_errors, before


class Watched(sinter.Decoder, sinter.CompiledDecoder):
    """Matching that notes its worker's peak memory in a file."""

    def __init__(self, file):
        self.file = file

    def compile_decoder_for_dem(self, *, dem):
        ready = Watched(self.file)
        ready.predict = predictor(decoders.matching(), dem)
        return ready

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        predictions = self.predict(bit_packed_detection_event_data)
        with open(self.file, "a") as log:
            print(psutil.Process().memory_info().rss / 2**20, file=log)
        return predictions


def run(shots):
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        sweep = {"codes": ["toric(d=5)"], "noise": "bit_flip", "p": 0.05}
        sweep["decoders"] = [Watched(f"{folder}/log")]
        config = {"sweep": sweep, "max_shots": shots, "max_errors": shots}
        homqec.run(config, "out", progress=False)
        return np.loadtxt("log").max()


def main():
    header("decoder", "detectors", "errors", "peak MB", "of which this model")
    for spec in ("bposd", "relay"):
        for rounds in (20, 200):
            (detectors, errors, before), peak = in_fresh_process(decode, spec, rounds)
            row(spec, detectors, errors, f"{peak:.0f}", f"{peak - before:.0f}")
    print()
    header("shots", "run's peak MB", "a worker's peak MB")
    for shots in (2_000_000, 20_000_000):
        worker, peak = in_fresh_process(run, shots)
        row(f"{shots:,}", f"{peak:.0f}", f"{worker:.0f}")


if __name__ == "__main__":
    main()
