"""What every noise model offers."""

from collections.abc import Callable

import stim

from homqec.algebra.dem.limits import warn_of_unsimulated
from homqec.core.errors import InputError, number, shorten
from homqec.core.spec import Registry
from homqec.noise.description import Hardware
from homqec.noise.text import exact_lines


class NoiseModel:
    """A rule for adding noise of any strength p, up to `max_p`, to a noiseless circuit.

    A model of one's own needs `spec`, `max_p` and `apply`, with or without this class as its base.
    """

    spec: str
    max_p: float
    extraction = "cx"  # The kind of memory circuit that it is meant for.
    hardware: Hardware | None = None  # Of circuit-level noise, for the circuit search.
    erases = False  # Whether it adds heralds, which are detectors.
    joins_bases = True  # Whether one fault can be seen by checks of both kinds, as a Y error is.
    own_p: float | None = None  # At which it is a real device as it stands.
    caveat: str | None = None  # For reports.

    @property
    def native_x(self) -> bool:
        """Whether its memory circuits reset and measure in X."""
        return bool(self.hardware and self.hardware.native_x)

    def apply(self, circuit: stim.Circuit, p: float) -> stim.Circuit:
        """A noisy copy of `circuit`. Instructions with the tag `noiseless` stay perfect."""
        warn_of_unsimulated(circuit)
        return stim.Circuit(self.noisy_text(circuit, p))

    def noisy_text(self, circuit: stim.Circuit, p: float) -> str:
        """Has every digit of each rate, which Stim's own text does not."""
        return "\n".join(self._noisy_lines(circuit, self.checked_p(p))) + "\n"

    def checked_p(self, p: float | None) -> float:
        """Without a p, a device has its own."""
        if (p := self.own_p if p is None else p) is None:
            raise InputError(f"{self.spec} needs a strength p, such as 0.001.")
        return number(f"p for {self.spec}", p, 0, self.max_p)

    def _noisy_lines(self, circuit: stim.Circuit, p: float) -> list[str]:
        """Stim text, which is far quicker to build than a circuit is to append to."""
        raise InputError(f"The noise model {self.spec} needs a method apply(circuit, p).")

    def __repr__(self) -> str:
        return f"<NoiseModel {getattr(self, 'spec', type(self).__name__)}>"


class _UsersModel(NoiseModel):
    """Stands for any object with an `apply` of its own."""

    def __init__(self, given: object) -> None:
        if missing := [name for name in ("spec", "max_p", "apply") if not hasattr(given, name)]:
            raise InputError(
                'A noise model is a spec such as "sd6", or an object with spec, max_p and '
                f"apply(circuit, p); {shorten(given)} lacks {' and '.join(missing)}."
            )
        if isinstance(given, type):
            raise InputError(f"The noise model is a class; give an object, {given.__name__}().")
        for name in ("spec", "max_p", "extraction", "erases", "joins_bases"):
            setattr(self, name, getattr(given, name, getattr(self, name, None)))
        if not isinstance(self.spec, str) or not self.spec:
            raise InputError(f"A noise model's spec is its name as text, not {shorten(self.spec)}.")
        self.max_p = number(f"max_p of {self.spec}", self.max_p, 0, 1)
        self._apply: Callable[[stim.Circuit, float], object] = getattr(given, "apply")  # noqa: B009

    def _noisy_lines(self, circuit: stim.Circuit, p: float) -> list[str]:
        noisy = self._apply(circuit.copy(), p)  # A sweep uses one circuit for every p.
        if not isinstance(noisy, stim.Circuit):
            raise InputError(
                f"apply of {self.spec} must give a stim.Circuit, not {shorten(noisy)}."
            )
        warn_of_unsimulated(noisy)
        return exact_lines(noisy)


MODELS: Registry[NoiseModel] = Registry("noise model", "biased(eta=10)")
noise_model = MODELS.recording


def parse(text: str) -> NoiseModel:
    """The noise model that a spec such as "sd6" or "biased(eta=10)" describes."""
    return MODELS.parse(text)


def as_model(noise: object) -> NoiseModel:
    if isinstance(noise, str):
        return parse(noise)
    is_ours = getattr(getattr(noise, "apply", None), "__func__", None) is NoiseModel.apply
    is_whole = isinstance(noise, NoiseModel) and hasattr(noise, "spec") and hasattr(noise, "max_p")
    return noise if is_ours and is_whole and isinstance(noise, NoiseModel) else _UsersModel(noise)
