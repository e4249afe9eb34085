"""What Stim gives of a circuit or a model alike: its error model, and shots."""

import math
import re
from functools import cache

import stim

from homqec.algebra.dem.limits import Source, checked_text
from homqec.core.errors import InputError
from homqec.core.jit import Array

SATURATED = 2  # A Poisson rate at which a fault is nearly as likely as not.


def error_model(circuit: Source, *, decompose: bool = False) -> stim.DetectorErrorModel:
    """A circuit's error model; with `decompose`, in parts of two detectors as far as Stim can."""
    if isinstance(circuit, stim.DetectorErrorModel):
        return circuit
    checked_text(circuit)
    try:
        if decompose:
            try:
                return circuit.detector_error_model(
                    decompose_errors=True, approximate_disjoint_errors=True
                )
            except ValueError:
                pass  # A decoder that needs a graph will refuse what remains, and say why.
        return circuit.detector_error_model(approximate_disjoint_errors=True)
    except (ValueError, IndexError) as error:
        reason = str(error).strip().split("\n")[0]
        raise InputError(f"Stim cannot analyse the circuit: {reason}") from None


def amplified_model(source: Source, factor: float) -> stim.DetectorErrorModel:
    """The same errors, with each Poisson rate multiplied until it saturates."""

    @cache
    def raised(written: str) -> str:
        chance = float(written)
        rate = -math.log1p(-2 * min(chance, 1 - chance)) / 2 if chance != 0.5 else math.inf
        rarer = -math.expm1(-2 * min(factor * rate, max(rate, SATURATED))) / 2
        return repr(rarer if chance <= 0.5 else 1 - rarer)

    pattern = r"(?m)^(\s*error(?:\[.*?\])?\()(.*?)(?=\))"
    text = re.sub(pattern, lambda found: found[1] + raised(found[2]), str(error_model(source)))
    return stim.DetectorErrorModel(text)


def has_disjoint_noise(circuit: Source) -> bool:
    """Whether its error model only approximates it, by taking exclusive cases as independent."""
    if isinstance(circuit, stim.Circuit) and re.search("PAULI_CH|HERALDED|ELSE_", str(circuit)):
        try:
            circuit.detector_error_model()
        except ValueError:
            return True
    return False


def sample_shots(source: Source, seed: int, shots: int) -> tuple[Array, Array]:
    """Packed detectors and observables."""
    if isinstance(source, stim.Circuit):
        sampler = source.compile_detector_sampler(seed=seed)
        syndromes, truth = sampler.sample(shots, separate_observables=True, bit_packed=True)
    else:
        syndromes, truth, _ = source.compile_sampler(seed=seed).sample(shots, bit_packed=True)
    return syndromes, truth
