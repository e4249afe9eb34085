"""Noise models. The strength p is given apart, because it is what a sweep varies."""

from homqec.noise.data import biased, bit_flip, depolarizing, erasure, phase_flip, phenomenological
from homqec.noise.gates import custom, em3, sd6, si1000
from homqec.noise.model import NoiseModel, noisy_circuit, parse

__all__ = [
    "NoiseModel",
    "biased",
    "bit_flip",
    "custom",
    "depolarizing",
    "em3",
    "erasure",
    "noisy_circuit",
    "parse",
    "phase_flip",
    "phenomenological",
    "sd6",
    "si1000",
]
