"""The one description of circuit-level noise: which operations exist, and what each costs.

`gates.py` puts it on circuits, and the circuit search reads it. The presets are values of it.
"""

from dataclasses import dataclass

_LEAST_GATE_RATE = 1e-3  # Of the largest rate.


@dataclass(frozen=True)
class Hardware:
    """Each rate is a multiple of p."""

    two_qubit: float = 1.0
    one_qubit: float = 1.0
    idle: float = 1.0
    reset: float = 1.0
    measure: float = 1.0
    wait: float = 0.0  # On every qubit that is not measured or reset in a layer in which some are.
    gate: str = "cx"  # What memory circuits use: "cx", "cz", or "pairs" for pair measurements.
    native_only: bool = False  # Whether it lacks other two-qubit gates, and bases other than Z.
    native_x: bool = False  # Whether memory circuits reset and measure in X too, with no H.
    erased: float = 0.0  # The share of two-qubit faults that are erasures.

    @property
    def _rates(self) -> tuple[float, ...]:
        return self.two_qubit, self.one_qubit, self.idle, self.reset, self.measure, self.wait

    @property
    def largest(self) -> float:
        return max(self._rates)

    @property
    def likeliest(self) -> float:
        """The rate by which the search compares models. Wrong results count a fifth."""
        return max(self.two_qubit, self.idle, self.largest / 5)

    def for_search(self) -> "Hardware":
        """With 1 as the largest rate, no erasure, and no free gate, so that risks are positive."""
        two, one, idle, reset, measure, wait = (
            round(rate / (self.largest or 1), 9) for rate in self._rates
        )
        two = max(two, _LEAST_GATE_RATE)
        return Hardware(two, one, idle, reset, measure, wait, self.gate, native_x=self.native_x)


SD6 = Hardware()
UNIFORM = Hardware(native_x=True)
SI1000 = Hardware(one_qubit=0.1, idle=0.1, reset=2, measure=5, wait=2, gate="cz", native_only=True)
EM3 = Hardware(one_qubit=0, reset=0.5, measure=0.5, gate="pairs")
