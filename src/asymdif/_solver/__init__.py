"""Fitting one model of a given structure."""
