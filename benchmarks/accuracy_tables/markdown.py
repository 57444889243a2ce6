"""Markdown for the tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from asymdif._study.averages import mean_and_se
from asymdif._study.summary import with_error


def print_table(title: str, rows: Iterable[Mapping[str, Any]], note: str = "") -> None:
    rows = list(rows)
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    cells = [[str(row.get(heading, "-")) for heading in headings] for row in rows]
    print(f"### {title}\n")
    for line in (headings, ["---"] * len(headings), *cells) if rows else ():
        print("| " + " | ".join(line) + " |")
    print(f"\n{note}\n" if note else "")


def estimate(row: pd.Series, name: str) -> str:
    return with_error(row[name], row[f"{name}_se"])


def average(values: pd.Series) -> str:
    return with_error(*mean_and_se(values.astype(float)))


def how_often(events: pd.Series) -> str:
    return f"{int(events.sum())} of {len(events)}"


def rates(row: pd.Series) -> dict[str, Any]:
    """The paper's four criteria and the failures, from a row of `accuracy`."""
    headings = {"tpr": "TPR", "fpr": "FPR", "auc": "AUC", "map_error": "MAP error"}
    shown = {heading: estimate(row, name) for name, heading in headings.items()}
    return shown | {"failed": row["n_failed"]}
