"""What a schedule needs to know of circuit-level noise."""

from dataclasses import dataclass

_LEAST = 1e-3  # Of the largest rate.


@dataclass(frozen=True)
class Rates:
    """Each is a multiple of p. `gate` is "cx" or "cz"."""

    two_qubit: float
    one_qubit: float
    idle: float
    reset: float
    measure: float
    wait: float
    gate: str

    @property
    def _each(self) -> tuple[float, ...]:
        return self.two_qubit, self.one_qubit, self.idle, self.reset, self.measure, self.wait

    @property
    def largest(self) -> float:
        return max(self._each)

    def for_search(self) -> "Rates":
        """With 1 as the largest, and with no gate quite free, so that every risk is positive."""
        gate, *others = (round(rate / (self.largest or 1), 9) for rate in self._each)
        one_qubit, idle, reset, measure, wait = others
        return Rates(max(gate, _LEAST), one_qubit, idle, reset, measure, wait, self.gate)


SD6 = Rates(1.0, 1.0, 1.0, 1.0, 1.0, wait=0.0, gate="cx")
SI1000 = Rates(1.0, one_qubit=0.1, idle=0.1, reset=2.0, measure=5.0, wait=2.0, gate="cz")
