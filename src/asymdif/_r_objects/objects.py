"""Results as the objects that R users get."""

import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from asymdif._r_objects.serialization import Kind, Vector
from asymdif._r_objects.vectors import atomic, data_frame, matrix, named_list, strings
from asymdif._results.fitted import FitBase, fitted_model
from asymdif._results.summary import finding, grounds, model_description, overview, summarise
from asymdif._storage import dumps
from asymdif.mirt._shapes import coefficients, criteria_table


def r_object(value: Any) -> Vector | None:
    if value is None or isinstance(value, Vector):
        return value
    if isinstance(value, FitBase):
        return _fit(value)
    if isinstance(value, pd.DataFrame):
        is_cross_table = value.index.name and value.columns.name
        return matrix(value) if is_cross_table else data_frame(value)
    if isinstance(value, bytes):
        return Vector(Kind.RAW, value)
    if isinstance(value, Mapping):
        return named_list({name: r_object(element) for name, element in value.items()})
    if is_dataclass(value):
        kind = re.sub("(?=[A-Z])", "_", type(value).__name__).lower()
        return named_list(_members(value), f"asymdif{kind}", "asymdif_result")
    if isinstance(value, pd.Series | np.ndarray):
        return atomic(value)
    return atomic(list(value) if isinstance(value, list | tuple) else [value])


def _members(result: Any) -> dict[str, Vector | None]:
    """All public fields and properties, so that what Python gains reaches R by itself."""
    properties = [name for name, kind in vars(type(result)).items() if isinstance(kind, property)]
    names = [*(field.name for field in fields(result)), *properties]
    return {name: r_object(getattr(result, name)) for name in names if not name.startswith("_")}


def _fit(public: FitBase) -> Vector:
    fit = fitted_model(public)
    extras = {
        "description": model_description(fit),
        "finding": finding(fit),
        "grounds": strings(grounds(fit)),
        "overview": overview(fit),
        "summary": str(summarise(fit)),
        "mirt": {
            "slope_intercept": _coefficients(coefficients(fit, se=True)),
            "irt": _coefficients(coefficients(fit, irt_pars=True, se=True)),
            "anova": criteria_table([fit]),
        },
        "json": dumps(fit),
    }
    others = {name: r_object(value) for name, value in extras.items()}
    return named_list(_members(public) | others, "asymdif")


def _coefficients(entry: Any, name: str = "") -> Vector:
    if isinstance(entry, Mapping):
        return named_list({key: _coefficients(value, key) for key, value in entry.items()})
    if isinstance(entry, pd.Series):
        return atomic(entry).having({"names": strings(entry.index)})
    return data_frame(entry) if name == "class_proportion" else matrix(entry)
