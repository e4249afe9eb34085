"""The time to write a circuit, beside another installation of homqec, such as the last release.

python benchmarks/writing.py OTHER/bin/python

Each figure is the least processor time of five tries, with the code built and its schedule known.
"""

import json
import subprocess
import sys
import time
from functools import partial

from homqec import circuits, codes, noise

WAYS = {
    "noiseless, CX": circuits.memory_circuit,
    "noiseless, CZ": partial(circuits.memory_circuit, extraction="cz"),
    "noiseless, direct": partial(circuits.memory_circuit, extraction="direct"),
    **{
        model: partial(noise.noisy_circuit, noise=model, p=0.001, schedule="lockstep")
        for model in ("phenomenological", "sd6", "si1000")
    },
}


def seconds(write):
    began = time.process_time()
    write()
    return time.process_time() - began


def times():
    found = {}
    for size, rounds in ((42, 42), (3, 10**6)):
        code = codes.toric(size)
        for name, way in WAYS.items():
            for basis in ("z", "both"):
                write = partial(way, code, rounds=rounds, basis=basis)
                case = f"{2 * code.n:,} qubits, {rounds:,} rounds; {name}; {basis}"
                found[case] = min(seconds(write) for _ in range(5))
    return found


def main():
    if sys.argv[1] == "--alone":
        return print(json.dumps(times()))
    from cases import against, header, row

    ours, theirs = (
        json.loads(subprocess.check_output([python, __file__, "--alone"]))
        for python in (sys.executable, sys.argv[1])
    )
    header("circuit", "ms", "over the other's")
    for case, spent in ours.items():
        row(case, f"{1e3 * spent:.1f}", f"{spent / theirs[case]:.2f}")
    worst = max(spent / theirs[case] for case, spent in ours.items())
    against(f"The worst: {worst:.2f} times", "1 time", worst <= 1)


if __name__ == "__main__":
    main()
