"""The error model of a circuit whose shots were recorded."""

import warnings

import numpy as np
import stim

from homqec.algebra.dem import Source, error_model, read_folded
from homqec.algebra.fit.misfits import listed
from homqec.algebra.fit.moments import slabs
from homqec.core.errors import InputError


def _with_gauges(circuit: stim.Circuit, decompose: bool) -> stim.DetectorErrorModel | None:
    for in_parts in dict.fromkeys((decompose, False)):
        try:
            return circuit.detector_error_model(
                allow_gauge_detectors=True,
                approximate_disjoint_errors=True,
                decompose_errors=in_parts,
            )
        except (ValueError, IndexError):
            continue
    return None


def recorded_model(
    source: Source, name: str, decompose: bool
) -> tuple[stim.DetectorErrorModel, bool]:
    """The model, and whether it has gauge detectors, which are random even without noise.

    Stim gives each gauge as an error of chance one half. They may be a mistake, so they are named.
    """
    try:
        return error_model(source, decompose=decompose), False
    except InputError as error:
        has_gauges = "non-deterministic detectors" in str(error)
        if not has_gauges or (model := _with_gauges(source, decompose)) is None:
            raise
    gauges = read_folded(_with_gauges(source.without_noise(), False), split=False)
    random = np.unique(np.concatenate([errors.detectors.indices for errors in slabs(gauges)]))
    warnings.warn(
        f"In {name}, {listed('D', random)} are random even without noise. They are decoded as "
        "gauge detectors, as with Stim's allow_gauge_detectors.",
        stacklevel=2,
    )
    return model, True
