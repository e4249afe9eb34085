"""Noise models. The strength p is given apart, because it is what a sweep varies."""

from typing import TYPE_CHECKING

from homqec.core.lazy import lazy_attributes
from homqec.noise.data import biased, bit_flip, depolarizing, erasure, phase_flip, phenomenological
from homqec.noise.device_file import device
from homqec.noise.model import NoiseModel, parse
from homqec.noise.presets import custom, em3, ion_chain, neutral_atoms, sd6, si1000, uniform

if TYPE_CHECKING:
    from homqec.design.experiment import noisy_circuit

__all__ = [
    "NoiseModel",
    "biased",
    "bit_flip",
    "custom",
    "depolarizing",
    "device",
    "em3",
    "erasure",
    "ion_chain",
    "neutral_atoms",
    "noisy_circuit",
    "parse",
    "phase_flip",
    "phenomenological",
    "sd6",
    "si1000",
    "uniform",
]

# It chooses a circuit, so it lives above this package, and only its public name is here.
__getattr__, _ = lazy_attributes(__name__, {"noisy_circuit": "homqec.design.experiment"})


def __dir__() -> list[str]:
    return __all__
