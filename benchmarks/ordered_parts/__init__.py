"""The parts of benchmarks/ordered.py."""
