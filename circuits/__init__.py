"""Syndrome schedules and noiseless memory circuits."""

from homqec.circuits.analysis import FaultDistance, fault_distance
from homqec.circuits.memory.experiment import memory_circuit

__all__ = ["FaultDistance", "fault_distance", "memory_circuit"]
