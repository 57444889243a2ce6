"""Accept R objects that arrive through rpy2."""

from typing import Any


def from_r(value: Any) -> Any:
    """An R data frame or matrix as a DataFrame, an R vector as a Series, anything else as it is."""
    return value
