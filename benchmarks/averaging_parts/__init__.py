"""The parts of averaging.py."""
