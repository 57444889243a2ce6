"""Simulation studies: conditions and replications in, tables of accuracy out."""

from asymdif._study.result import Study
from asymdif._study.run import study

__all__ = ["Study", "study"]
