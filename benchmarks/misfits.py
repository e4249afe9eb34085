"""How often the test of fit takes a device's shots for misread, and how often it names a mistake.

It tests the detectors alone. The true flips, where there are any, show more.
"""

import argparse
import itertools
import sys
import time
from pathlib import Path

import stim
from cases import against, header, row

import homqec
from homqec.algebra.dem import error_model, read_folded
from homqec.algebra.fit.layouts import Layout
from homqec.algebra.fit.misfits import Sample
from homqec.algebra.fit.moments import Moments

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from devices import MISTAKES, b8, device_shots

SHOTS = 1, 10, 50, 300, 4_096
# The overall factor, each detector's, and the shares of leakage and of stray events.
DEVICES = list(itertools.product((1 / 3, 1, 3), (1, 3), (0, 0.5), (0, 1)))


def generated(name, d, rounds, p):
    noise = (
        "after_clifford_depolarization",
        "before_measure_flip_probability",
        "after_reset_flip_probability",
    )
    return stim.Circuit.generated(name, distance=d, rounds=rounds, **dict.fromkeys(noise, p))


def circuits():
    for name, d, rounds, p in (
        ("repetition_code:memory", 3, 2, 0.02),
        ("repetition_code:memory", 9, 9, 0.01),
        ("surface_code:rotated_memory_z", 3, 3, 0.0003),
        ("surface_code:rotated_memory_x", 5, 10, 0.008),
        ("color_code:memory_xyz", 5, 4, 0.002),
    ):
        yield f"{name}, d={d}, p={p}", generated(name, d, rounds, p)
    for code in ("steane", "toric(8)"):
        yield f"{code}, bit_flip", homqec.noise.noisy_circuit(code, "bit_flip", 0.04)


def main(files):
    header("circuit", "false alarms", "mistakes noticed", "named", "ms", "not named")
    alarms = trials = 0
    given = [(Path(file).name, stim.Circuit.from_file(file)) for file in files]
    for name, circuit in given or circuits():
        dem = error_model(circuit)
        model = Moments.of(read_folded(dem, split=False))

        def misfit(data, packing="b8", flips="none", model=model, dem=dem):
            layout = Layout(dem.num_detectors, dem.num_observables, flips, packing)
            return Sample(model, data, layout, states_width=False).misfit()

        false, seconds = [], 0
        for seed, device in enumerate(DEVICES):
            events, _ = device_shots(dem, SHOTS[-1], seed, *device)
            began = time.process_time()
            false += [(device, n, found) for n in SHOTS if (found := misfit(b8(events[:n])))]
            seconds = max(seconds, time.process_time() - began)
        for alarm in false:
            print(name, *alarm, file=sys.stderr)
        shots = device_shots(dem, SHOTS[-1], 0, 2, 2, 0.2)
        found = {kind: misfit(make(*shots), *how) for kind, (make, *how, _) in MISTAKES.items()}
        unnamed = [kind for kind, text in found.items() if MISTAKES[kind][-1] not in (text or "")]
        for kind in unnamed:
            print(name, kind, found[kind], file=sys.stderr)
        count = len(DEVICES) * len(SHOTS)
        noticed = f"{sum(map(bool, found.values()))} of {len(found)}"
        named, cost = len(found) - len(unnamed), f"{1e3 * seconds:.0f}"
        row(name, f"{len(false)} of {count}", noticed, named, cost, ", ".join(unnamed))
        alarms, trials = alarms + len(false), trials + count
    against(f"{alarms} false alarms in {trials}", "none", not alarms)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="circuits, in place of the usual ones")
    main(parser.parse_args().files)
