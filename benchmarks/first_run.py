"""The first prediction of each decoder on a small circuit, from an empty cache, imports included.

python benchmarks/first_run.py
"""

import os
import subprocess
import sys
import tempfile

from cases import against, header, row, timed

PROGRAM = """
import sys, stim
from homqec import decoders
circuit = stim.Circuit.generated(
    "surface_code:rotated_memory_x", distance=5, rounds=5, after_clifford_depolarization=0.003
)
decoder = decoders.parse(sys.argv[1]).from_dem(circuit.detector_error_model())
decoder.predict(circuit.compile_detector_sampler().sample(1))
"""


def seconds(spec, cache):
    command, environment = [sys.executable, "-c", PROGRAM, spec], {"HOMQEC_CACHE_DIR": cache}
    options = {"env": os.environ | environment, "check": True, "capture_output": True}
    return timed(subprocess.run, command, **options)[1]


if __name__ == "__main__":
    header("decoder", "first run, s", "second run, s")
    first = {}
    for spec in ("ensemble", "ensemble(clusters=True)", "bposd"):
        with tempfile.TemporaryDirectory() as cache:
            first[spec] = seconds(spec, cache)
            row(spec, f"{first[spec]:.1f}", f"{seconds(spec, cache):.1f}")
    against(f"The ensemble takes {first['ensemble']:.1f} s", "15 s", first["ensemble"] <= 15)
