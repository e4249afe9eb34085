"""Noiseless circuits, and the fault distance of noisy ones."""

from typing import TYPE_CHECKING

from homqec.core.lazy import lazy_attributes

if TYPE_CHECKING:
    from homqec.circuits.analysis import FaultDistance, fault_distance
    from homqec.design.experiment import memory_circuit

__all__ = ["FaultDistance", "fault_distance", "memory_circuit"]

# `memory_circuit` chooses a schedule, so it lives above this package, and only its name is here.
__getattr__, __dir__ = lazy_attributes(
    __name__,
    dict.fromkeys(("FaultDistance", "fault_distance"), "homqec.circuits.analysis")
    | {"memory_circuit": "homqec.design.experiment"},
)
