"""Read the arguments that the R package sends, as r_bridge/R/encode.R writes them."""

import base64
import json
from typing import Any

import numpy as np
import pandas as pd

from asymdif._fit import Fit
from asymdif._responses.r_input import r_column, r_table
from asymdif._storage import loads


def decode(value: dict[str, Any] | None) -> Any:
    if value is None:
        return None
    match value["kind"]:
        case "fit":
            return Fit(loads(value["json"]))
        case "list":
            elements = [decode(element) for element in value["elements"]]
            names = value["names"]
            return elements if names is None else dict(zip(names, elements, strict=True))
        case "table":
            row_names = value["row_names"] and _column(value["row_names"])
            table = r_table(value["names"], list(map(_column, value["columns"])), row_names)
            table.attrs = json.loads(value.get("attrs") or "{}")
            return table
    values = _column(value).to_numpy(object, na_value=np.nan).tolist()
    return values[0] if value["scalar"] else values


def _column(value: dict[str, Any]) -> pd.Series:
    kind = value["kind"]
    numbers = np.frombuffer(base64.b64decode(value["data"]), "<f8" if kind == "double" else "<i4")
    return r_column(kind, numbers, value.get("levels"))
