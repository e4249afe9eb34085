import hashlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from decoding import corrections, random_problem


def digest(specs):
    dem, _, _, syndromes = random_problem(0, count=500)
    answers = [corrections(spec, dem, syndromes) for spec in specs]
    return hashlib.sha256(np.array(answers).tobytes()).hexdigest()


@pytest.mark.parametrize("specs", [["bposd", "relay"], ["ensemble"]])
@pytest.mark.slow
def test_a_processor_without_wide_vectors_gives_the_same_answers(specs):
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    program = (
        f"import runpy, sys; sys.path.append({str(Path(__file__).parents[2])!r});"
        f"print(runpy.run_path({__file__!r})['digest']({specs}))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], env=os.environ | generic)
    assert printed.decode().strip() == digest(specs)
