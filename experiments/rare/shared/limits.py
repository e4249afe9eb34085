"""Rates that floating-point numbers cannot give, whatever the method."""

from dataclasses import replace

import stim

from homqec.algebra.dem import Source
from homqec.experiments.store.rare_curves import NOT_REACHED, RareRate

SMALLEST_RATE = 1e-250  # Below it, the floors that keep logarithms finite would show.
# Stim turns these channels into independent errors by way of 1 - p, which keeps 16 digits.
_CONVERTED = ("DEPOLARIZE1", "DEPOLARIZE2", "PAULI_CHANNEL_1")
_SMALLEST_CONVERTED = 1e-12
TOO_SMALL = f"The rate is below {SMALLEST_RATE:g}, where floating-point numbers give out."


def _refused(result: RareRate, reason: str) -> RareRate:
    unknown = RareRate(result.p, None, None, None, decoder_p=result.decoder_p, method=result.method)
    return replace(unknown, status=NOT_REACHED, reason=reason, shots=result.shots)


def within_range(result: RareRate) -> RareRate:
    """A rate of exactly 0 stands where there is no noise, or where nothing fails."""
    is_positive = result.p != 0 and result.fewest_faults is not None
    known = result.low if result.high is None else result.high
    if is_positive and known is not None and known < SMALLEST_RATE:
        return _refused(result, TOO_SMALL)
    if not result.is_finite:
        return _refused(result, "The chances here are beyond the range of floating-point numbers.")
    return result


def _loses_digits(circuit: stim.Circuit) -> bool:
    for line in circuit:
        if isinstance(line, stim.CircuitRepeatBlock):
            if _loses_digits(line.body_copy()):
                return True
        elif line.name in _CONVERTED and 0 < sum(line.gate_args_copy()) < _SMALLEST_CONVERTED:
            return True
    return False


def if_modelled(result: RareRate, source: Source) -> RareRate:
    """Unless Stim's error model rounds this circuit's noise, or drops it."""
    if isinstance(source, stim.Circuit) and _loses_digits(source):
        return _refused(
            result,
            f"Stim's error model rounds or drops depolarizing noise below {_SMALLEST_CONVERTED:g}. "
            "Give such errors in a .dem file.",
        )
    return result
