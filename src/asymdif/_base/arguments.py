"""Checks for single arguments. Numbers from R arrive as floats, so 2.0 counts as a whole number."""

import math
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

import numpy as np

from asymdif._base.errors import InputError, listing


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def whole_number(value: Any, name: str, least: int = 1, most: float = math.inf) -> int:
    if not (is_number(value) and least <= value <= most and value < math.inf and value % 1 == 0):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}; got {value!r}.")
    return int(value)


def number_between(value: Any, name: str, least: float, most: float) -> float:
    if not (is_number(value) and least <= value <= most):
        raise InputError(f"{name} must be a number from {least:g} to {most:g}; got {value!r}.")
    return float(value)


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} must be one of {listing(choices)}; got {value!r}.")
    return str(value)


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def several(value: Any) -> list[Any]:
    """One value or many, as a list."""
    if isinstance(value, np.ndarray):
        return list(value.ravel().tolist())
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return [] if value is None else [value]
    return list(value)


def thread_count(n_jobs: Any) -> int | None:
    """None, and -1 as in scikit-learn, mean every core."""
    if n_jobs is None or (is_number(n_jobs) and n_jobs == -1):
        return None
    return whole_number(n_jobs, "n_jobs")
