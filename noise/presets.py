"""The circuit-level models that have a name."""

import warnings
from dataclasses import replace

from homqec.circuits.timetable import GATES
from homqec.core.errors import choice, flag, number
from homqec.noise.description import EM3, SD6, SI1000, UNIFORM, Hardware, Shares
from homqec.noise.gates import GateNoise, PairNoise
from homqec.noise.model import NoiseModel, noise_model
from homqec.noise.pauli_channels import in_turn, shares_of, side_by_side

# The defaults of QuEra's bloqade-circuit: the chances of X, Y and Z on one atom.
_IN_CZ = 6.549e-4, 6.549e-4, 3.184e-3
_UNPAIRED = 5.149e-4, 5.149e-4, 2.185e-3
_MOVED = 8.06e-4, 8.06e-4, 2.458e-3
_SITTING = 3.066e-4, 3.066e-4, 4.639e-4
_IN_LOCAL_GATE = 4.102e-4, 4.102e-4, 4.112e-4


@noise_model
def sd6(erased: float = 0) -> NoiseModel:
    """Standard depolarizing noise: every gate, idle step, reset and measurement fails at rate p.

    The share `erased` of the two-qubit gates' faults are erasures of both qubits, with one herald.
    """
    return GateNoise(replace(SD6, erased=number("erased", erased, 0, 1)))


@noise_model
def uniform() -> NoiseModel:
    """The rates of `sd6`, on hardware that also resets and measures in X.

    It is the model of Bravyi et al., "High-threshold and low-overhead fault-tolerant quantum
    memory". Memory circuits for it use RX and MX, and so need no H.
    """
    return GateNoise(UNIFORM)


@noise_model
def si1000() -> NoiseModel:
    """Superconducting-inspired noise on CZ circuits: slow, noisy measurements and good idling."""
    return GateNoise(SI1000)


@noise_model
def em3() -> NoiseModel:
    """Native pair measurements: at rate p, any two Paulis and perhaps a flip of the result.

    Resets and one-qubit measurements flip at p/2, idle qubits depolarize at p, and one-qubit gates
    are perfect.
    """
    return PairNoise(EM3)


@noise_model
def custom(
    two_qubit: float = 1,
    one_qubit: float = 1,
    idle: float = 1,
    reset: float = 1,
    measure: float = 1,
    wait: float = 0,
    gate: str = "cx",
    bias: float = 1,
    erased: float = 0,
    x_basis: bool = False,
) -> NoiseModel:
    """Circuit-level noise with each rate a multiple of p; the defaults are `sd6`.

    `wait` is a further depolarizing of all the other qubits while some are measured or reset.
    `gate` is "cx", "cz" or "cx+cz", for the memory circuits that are built for this model, and
    with `x_basis` they reset and measure in X. After gates and idling, each Pauli of Z's alone is
    `bias` times as likely as each other one. `erased` is as in `sd6`.
    """
    shares = Shares.biased(number("bias", bias, 0))
    # With CX alone the data would need H, which turns their Z errors into X errors.
    gate = "cx+cz" if choice("gate", gate, GATES) == "cx" and any(shares) else gate
    hardware = Hardware(
        two_qubit=number("two_qubit", two_qubit, 0),
        one_qubit=number("one_qubit", one_qubit, 0),
        idle=number("idle", idle, 0),
        reset=number("reset", reset, 0),
        measure=number("measure", measure, 0),
        wait=number("wait", wait, 0),
        gate=gate,
        native_x=flag("x_basis", x_basis),
        erased=number("erased", erased, 0, 1),
        shares=shares,
    )
    return GateNoise(hardware)


@noise_model
def ion_chain() -> NoiseModel:
    """Trapped ions: one two-qubit gate at a time at p, all else at p/10, and slow measurements.

    An idle qubit gets p/100 in a step, and 30 times that during a measurement. It is after Ye and
    Delfosse, "Quantum error correction for long chains of trapped ions".
    """
    hardware = Hardware(
        one_qubit=0.1,
        idle=0.01,
        reset=0.1,
        measure=0.1,
        wait=0.29,
        flips_result=True,
        waits_for_resets=False,
        parallel_gates=1,
    )
    return GateNoise(hardware)


@noise_model
def neutral_atoms() -> NoiseModel:
    """Atoms in one zone, with the Z-biased defaults of QuEra's bloqade-circuit. No loss.

    For each layer of CZ, the first atom of each pair moves and all others sit. One-qubit gates are
    local, and resets and measurements perfect. p is the error of a CZ, without the move.
    """
    own_p = round(sum(side_by_side(_IN_CZ, _IN_CZ)), 6)
    channels = {
        "two_qubit": side_by_side(in_turn(_MOVED, _IN_CZ), in_turn(_SITTING, _IN_CZ)),
        "one_qubit": _IN_LOCAL_GATE,
        "unpaired": in_turn(_SITTING, _UNPAIRED),
    }
    two, one, unpaired = (sum(chances) / own_p for chances in channels.values())
    shares = Shares(**{name: shares_of(chances) for name, chances in channels.items()})
    model = GateNoise(Hardware(two, one, 0, 0, 0, gate="cz", unpaired=unpaired, shares=shares))
    model.own_p = own_p
    model.caveat = "neutral_atoms has no atom loss, and its resets and measurements are perfect."
    warnings.warn(model.caveat, stacklevel=3)
    return model
