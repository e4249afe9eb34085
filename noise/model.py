"""What every noise model offers."""

from abc import ABC, abstractmethod

import stim

from homqec.circuits.memory.experiment import checked_memory, order_of
from homqec.circuits.schedules.rates import Rates
from homqec.codes.stabilizers import Code
from homqec.core.errors import number
from homqec.core.files import PathLike
from homqec.core.spec import Registry


class NoiseModel(ABC):
    """A rule for adding noise of any strength p, up to `max_p`, to a noiseless circuit."""

    spec: str
    extraction: str  # The kind of memory circuit that it is meant for.
    max_p: float
    schedule_rates: Rates | None = None  # Of circuit-level noise.
    erases = False  # Whether it adds heralds, which are detectors.
    joins_bases = True  # Whether one fault can be seen by checks of both kinds, as a Y error is.

    def apply(self, circuit: stim.Circuit, p: float) -> stim.Circuit:
        """A noisy copy of `circuit`. Instructions with the tag `noiseless` stay perfect."""
        return stim.Circuit(self.noisy_text(circuit, p))

    def noisy_text(self, circuit: stim.Circuit, p: float) -> str:
        """Has every digit of each rate, which Stim's own text does not."""
        return "\n".join(self._noisy_lines(circuit, self.checked_p(p))) + "\n"

    def checked_p(self, p: float) -> float:
        return number(f"p for {self.spec}", p, 0, self.max_p)

    @abstractmethod
    def _noisy_lines(self, circuit: stim.Circuit, p: float) -> list[str]:
        """Stim text, which is far quicker to build than a circuit is to append to."""

    def __repr__(self) -> str:
        return f"<NoiseModel {self.spec}>"


MODELS: Registry[NoiseModel] = Registry("noise model", "biased(eta=10)")
noise_model = MODELS.recording


def parse(text: str) -> NoiseModel:
    """The noise model that a spec such as "sd6" or "biased(eta=10)" describes."""
    return MODELS.parse(text)


def as_model(noise: NoiseModel | str) -> NoiseModel:
    return noise if isinstance(noise, NoiseModel) else parse(noise)


def noisy_circuit(
    code: Code | str,
    noise: NoiseModel | str,
    p: float,
    *,
    rounds: int | str = "d",
    basis: str = "z",
    schedule: PathLike = "auto",
    detectors: str = "basis",
    measure: str = "auto",
) -> stim.Circuit:
    """The memory circuit that suits `noise`, with that noise. See `circuits.memory_circuit`.

    Under circuit-level noise, the schedule "auto" is the best that can be found for that noise.

    >>> noisy_circuit("steane", "bit_flip", 0.01).num_detectors
    3
    """
    model = as_model(noise)
    model.checked_p(p)
    memory = checked_memory(code, rounds, basis, detectors, model.extraction, measure)
    return model.apply(memory.circuit(order_of(memory, schedule, model.schedule_rates)), p)
