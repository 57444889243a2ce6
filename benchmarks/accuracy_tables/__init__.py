"""The tables that benchmarks/accuracy.py prints."""
