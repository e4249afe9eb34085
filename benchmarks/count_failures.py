"""Count `auto`'s failures on seeded shots of a circuit, in whichever release runs this file.

python benchmarks/count_failures.py timed FILE.stim MOST_SHOTS MOST_FAILURES
python benchmarks/count_failures.py blamed FILE.stim SHOTS

`timed` prints the shots, the failures and the processor's seconds of decoding. `blamed` prints the
shots, the failures and those that are provably the decoder's. `heavy.py` runs both.
"""

import json
import sys
import time

import stim

import homqec
from homqec import decoders

BATCH, SEED = 256, 11


def timed(path, most_shots, most_failures):
    circuit = stim.Circuit.from_file(path)
    dem = circuit.detector_error_model(approximate_disjoint_errors=True)
    compiled = decoders.auto().compile_decoder_for_dem(dem=dem)
    sampler = circuit.compile_detector_sampler(seed=SEED)
    shots = failures = seconds = 0
    while shots < most_shots and failures < most_failures:
        fired, flips = sampler.sample(BATCH, separate_observables=True, bit_packed=True)
        start = time.process_time()
        predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=fired)
        seconds += time.process_time() - start
        shots, failures = shots + BATCH, failures + int((predictions != flips).any(axis=1).sum())
    return shots, failures, seconds


def blamed(path, shots):
    found = homqec.diagnose(path, shots=shots, seed=SEED)
    return shots, found["failures"], found["decoder_failures"]


if __name__ == "__main__":
    mode, path, *numbers = sys.argv[1:]
    print(json.dumps({"timed": timed, "blamed": blamed}[mode](path, *map(int, numbers))))
