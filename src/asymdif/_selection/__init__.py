"""Choosing the classes and the shifts."""
