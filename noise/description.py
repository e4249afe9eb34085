"""The one description of circuit-level noise: which operations exist, and what each costs.

`gates.py` puts it on circuits, and the circuit search reads it. Presets and devices are its values.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from homqec.noise.pauli_channels import Chances, biased_shares, chances_of, shares_of

BY_MEANS = "A circuit is searched for the device's mean rates, and not for each qubit and pair."
_LEAST_GATE_RATE = 1e-3  # Of the largest rate.
_RATES = ("two_qubit", "one_qubit", "idle", "reset", "measure", "wait")


class Shares(NamedTuple):
    """How each rate is divided among the Paulis. None is evenly."""

    two_qubit: Chances | None = None
    one_qubit: Chances | None = None
    idle: Chances | None = None
    wait: Chances | None = None
    unpaired: Chances | None = None
    after_measure: Chances | None = None

    @staticmethod
    def biased(bias: float) -> "Shares":
        return Shares(biased_shares(bias, 2), *[biased_shares(bias, 1)] * (len(Shares._fields) - 1))


class Durations(NamedTuple):
    """In seconds."""

    two_qubit: float = 0.0
    one_qubit: float = 0.0
    reset: float = 0.0
    measure: float = 0.0


class Qubit(NamedTuple):
    """What one qubit has in place of the hardware's values of these names."""

    one_qubit: float | None = None
    idle: float | None = None
    reset: float | None = None
    measure: float | None = None
    relaxation: float | None = None
    dephasing: float | None = None
    place: tuple[float, float] | None = None


@dataclass(frozen=True)
class Calibration:
    """The qubits and pairs that have values of their own, and the values of all others."""

    file: str
    qubits: tuple[tuple[int, Qubit], ...]
    pairs: tuple[tuple[tuple[int, int], float], ...]  # The lower qubit first.
    other_qubits: Qubit | None  # None where the device has no others.
    other_pairs: float | None

    @cached_property
    def of_qubit(self) -> dict[int, Qubit]:
        return dict(self.qubits)

    @cached_property
    def of_pair(self) -> dict[tuple[int, int], float]:
        return dict(self.pairs)

    @cached_property
    def places(self) -> dict[int, tuple[float, float]]:
        return {number: qubit.place for number, qubit in self.qubits if qubit.place}


@dataclass(frozen=True)
class Hardware:
    """Each rate is a multiple of p. With a calibration, it is the mean."""

    two_qubit: float = 1.0
    one_qubit: float = 1.0
    idle: float = 1.0
    reset: float = 1.0
    measure: float = 1.0
    wait: float = 0.0  # On every qubit that is not measured or reset in a layer in which some are.
    gate: str = "cx"  # What memory circuits use: one of `GATES`, or "pairs" for pair measurements.
    native_only: bool = False  # Whether it lacks other two-qubit gates, and bases other than Z.
    native_x: bool = False  # Whether memory circuits reset and measure in X too, with no H.
    erased: float = 0.0  # The share of two-qubit faults that are erasures.
    unpaired: float = 0.0  # On every qubit without a two-qubit gate in a layer that has some.
    after_measure: float = 0.0  # On a qubit that was measured and not reset.
    shares: Shares = Shares()  # noqa: RUF009
    flips_result: bool = False  # Otherwise the qubit is flipped before its measurement.
    waits_for_resets: bool = True  # Otherwise `wait` is for measurements alone.
    blocks_end_layers: bool = False  # Whether a layer ends with a REPEAT block's body.
    parallel_gates: int | None = None  # The most two-qubit gates of a layer.
    long_gates: tuple[tuple[float, float], ...] = ()  # A length, and the factor on longer gates.
    durations: Durations = Durations()  # noqa: RUF009
    relaxation: float = 0.0  # 1 / T1, for each second.
    dephasing: float = 0.0  # 1 / T2.
    calibration: Calibration | None = None

    @property
    def _rates(self) -> tuple[float, ...]:
        return tuple(getattr(self, name) for name in _RATES)

    @property
    def largest(self) -> float:
        return max(self._rates)

    @property
    def worst(self) -> float:
        """The largest rate that any qubit or pair has."""
        pairs, qubits = [self.two_qubit], [self.unpaired, self.after_measure]
        if table := self.calibration:
            pairs += [table.other_pairs or 0, *table.of_pair.values()]
            listed = table.other_qubits or Qubit(), *table.of_qubit.values()
            qubits += [r or 0 for q in listed for r in (q.one_qubit, q.idle, q.reset, q.measure)]
        longest = max((factor for _, factor in self.long_gates), default=1)
        return max(self.largest, max(pairs) * max(longest, 1), *qubits)

    @property
    def likeliest(self) -> float:
        """The rate by which the search compares models. Wrong results count a fifth."""
        return max(self.two_qubit, self.idle, self.largest / 5)

    @property
    def is_biased(self) -> bool:
        return any(self.shares)

    def averaged(self) -> "Hardware":
        """With all qubits alike, and with T1, T2 and `unpaired` as idling and waiting."""
        if not (self.calibration or self.long_gates or self.dephasing or self.unpaired):
            return self
        flip, times = self.relaxation / 4, self.durations
        each_second = np.array([flip, flip, self.dephasing / 2 - flip])
        idle = np.add(
            chances_of(self.idle, self.shares.idle), chances_of(self.unpaired, self.shares.unpaired)
        )
        longer = max((times.measure + times.reset) / 2 - times.two_qubit, 0)
        idle = idle + each_second * times.two_qubit
        wait = chances_of(self.wait, self.shares.wait) + each_second * longer
        idle_shares, wait_shares = (shares_of(tuple(each.tolist())) for each in (idle, wait))
        return replace(
            self,
            idle=float(idle.sum()),
            wait=float(wait.sum()),
            shares=self.shares._replace(idle=idle_shares, wait=wait_shares, unpaired=None),
            unpaired=0.0,
            long_gates=(),
            durations=Durations(),
            relaxation=0.0,
            dephasing=0.0,
            calibration=None,
        )

    def for_search(self) -> "Hardware":
        """With 1 as the largest rate, no erasure, and no free gate, so that risks are positive."""
        mean = self.averaged()
        rates = {
            name: round(getattr(mean, name) / (mean.largest or 1), 9)
            for name in (*_RATES, "after_measure")
        }
        rates["two_qubit"] = max(rates["two_qubit"], _LEAST_GATE_RATE)
        return replace(mean, **rates, native_only=False, erased=0.0, blocks_end_layers=False)


SD6 = Hardware()
UNIFORM = Hardware(native_x=True)
SI1000 = Hardware(one_qubit=0.1, idle=0.1, reset=2, measure=5, wait=2, gate="cz", native_only=True)
EM3 = Hardware(one_qubit=0, reset=0.5, measure=0.5, gate="pairs")
