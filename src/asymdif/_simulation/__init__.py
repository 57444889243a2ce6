"""Simulated tests, with the truth beside them."""

from asymdif._simulation.run import simulate
from asymdif._simulation.truth import Simulation

__all__ = ["Simulation", "simulate"]
