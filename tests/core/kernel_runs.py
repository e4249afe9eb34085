"""Small uses of the kernels, for comparing the ways to run them.

python kernel_runs.py NAME ARGUMENT... pickles what that function returns into `result.pickle`.
"""

import dataclasses
import importlib
import pickle
import sys
from pathlib import Path
from unittest import mock

import numba  # Once it is loaded, even small matrices go to the kernels.
import numpy as np
import stim

from homqec import codes, decoders, knots
from homqec.algebra import gf2
from homqec.algebra.dem import error_model, read_errors
from homqec.algebra.presentations import enumerate_group
from homqec.decoders.ensemble.belief_propagation import Beliefs, propagate
from homqec.decoders.ensemble.members import member_settings
from homqec.decoders.ensemble.parted_model import PartedModel
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.interface.model import ErrorModel
from homqec.design.overlapped.low_weight import low_weight_solutions
from homqec.noise import noisy_circuit


@mock.patch("homqec.decoders.ensemble.gaps._QUIET_EFFORT", 0.1)
def decoding():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=2, before_round_data_depolarization=0.3
    )
    shots, found = circuit.compile_detector_sampler(seed=1).sample(3), []
    for spec in (
        "matching(correlated=True)",
        "ensemble(effort=0.1)",
        "ensemble(effort=0.1, clusters=True)",
        "bposd(2, 0.5, 3)",
        "bposd(2, 0.5, 3, layered, clusters=True)",
    ):
        decoder = decoders.parse(spec)
        compiled = decoder.from_dem(error_model(circuit, decompose=decoder.wants_decomposition))
        found.append(compiled.decode(shots) if "matching" not in spec else compiled.predict(shots))
        if decoder.has_gaps and "clusters" not in spec:
            found.append(compiled.predict_with_gaps(shots))
    erased = noisy_circuit("toric(3)", "erasure", 0.3)
    shots = erased.compile_detector_sampler(seed=1).sample(4)
    return [*found, decoders.auto().from_dem(error_model(erased)).predict(shots)]


def algebra():
    specs = "toric(3)", "khovanov_unknot(2)", "steane"
    distances = [codes.parameters(spec, theorems=False).d.upper for spec in specs]
    group = enumerate_group(["a^2", "b^3", "ababab"], 200)
    spectrum = repr(knots.homology(knots.braid([1, 1, 1])))
    steane = codes.steane()
    light = low_weight_solutions(steane.hz, steane.lz, limit=7, slack=1, quota=9, work=3e3, seed=1)
    return [distances, group.order, spectrum, light.toarray(), gf2.rank(gf2.identity(70))]


def small_kernels():
    """Every kind of call, record and intrinsic, in kernels that are quick to compile."""

    circuit = noisy_circuit("toric(4)", "depolarizing", 0.1, basis="both")
    model = ErrorModel.of(read_errors(error_model(circuit)))
    parts = PartedModel(model, Sides.of(model.checks)).parts
    beliefs = Beliefs.of(parts, 3)
    beliefs.settings[:], beliefs.syndrome[:2] = member_settings(parts, 16).T, -1
    numba.njit(lambda parts, beliefs: propagate(parts, beliefs, 3))(parts, beliefs)
    return [beliefs.averages, gf2.rank(model.checks)]


def replayed(file):
    """What recorded calls of kernels return, and leave in their arguments."""
    calls = pickle.loads(Path(file).read_bytes())
    results = {}
    for (module, name), pickled in calls.items():
        arguments = pickle.loads(pickled)
        results[name] = getattr(importlib.import_module(module), name)(*arguments), arguments
    return results


def flattened(value):
    """Its numbers and arrays, in order."""
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, np.random.Generator):
        value = value.random()
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [leaf for item in value for leaf in flattened(item)]
    return [np.asarray(value)]


if __name__ == "__main__":
    result = [flattened(globals()[name](*sys.argv[2:])) for name in sys.argv[1].split(",")]
    Path("result.pickle").write_bytes(pickle.dumps(result))
