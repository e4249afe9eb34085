"""The min-sum loop's vector instructions and speed, as compiled for this and for older x86 CPUs.

python benchmarks/vectors.py
"""

import os
import re
import subprocess
import sys
import tempfile

from cases import built, failures, header, one_core, predictor, row, timed

from homqec import decoders
from homqec.decoders.belief import minsum

TARGETS = {
    "this machine": {},
    "AVX2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""},
    "SSE2": {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""},
}


def measure(name):
    one_core()
    case = built("khovanov_unlink(ell=3)", "sd6", 0.001, schedule="coloring")
    shots, truth = case.sample(10_000)
    predictions, seconds = timed(predictor(decoders.bposd(osd_order=0), case.dem), shots)
    assembly = next(iter(minsum._update_checks.built.inspect_asm().values()))
    packed = re.findall(r"\bv?(?:add|sub|mul|min|max)ps\b.*%([xyz]mm)", assembly)
    scalar = re.findall(r"\bv?(?:add|sub|mul|min|max)ss\b", assembly)
    speed = f"{1e3 * seconds / len(shots):.3f}"
    row(name, max(packed), len(packed), len(scalar), speed, failures(predictions, truth))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1])
    else:
        header("target", "registers", "vector operations", "scalar ones", "ms a shot", "failures")
        for target, settings in TARGETS.items():
            with tempfile.TemporaryDirectory() as cache:
                environment = os.environ | settings | {"HOMQEC_CACHE_DIR": cache}
                subprocess.run([sys.executable, __file__, target], env=environment, check=True)
