"""The paper's 18 conditions: two classes, reference scale 1, items redrawn each time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accuracy_tables.markdown import estimate, print_table, rates
from accuracy_tables.runner import (
    EVERY_METHOD,
    PAPER_MODEL,
    PAPER_SHARES,
    PAPER_SIZES,
    Runner,
    joined,
    label,
)

Rows = Iterator[dict[str, Any]]
CRITERIA = ["tpr", "fpr", "auc", "map_error"]
SYMBOLS = {"proportion": "pi", "location": "mu", "scale": "sigma"}
ITEM_SYMBOLS = {
    "difficulty": "d",
    "dif_shift": "delta, DIF items",
    "anchor_shift": "delta, others",
    "shift": "delta, all",
}
CELL = ["n_respondents", "proportion"]


def show(runner: Runner) -> None:
    studies = [
        runner.run("paper", method, ["A", "B"], PAPER_SIZES, PAPER_SHARES, **PAPER_MODEL)
        for method in runner.methods(*EVERY_METHOD)
    ]
    every_figure = pd.read_csv(Path(__file__).with_name("published.csv"), comment="#")
    tables = every_figure, joined(studies, "accuracy"), joined(studies, "parameters")
    for design in "AB":
        published, accuracy, parameters = (table[table["design"] == design] for table in tables)
        published = published.set_index(CELL)
        print_table(f"Design {design}: mean of the nine conditions", _means(accuracy, published))
        print_table(f"Design {design}: by condition", _by_condition(accuracy, published))
        print_table(
            f"Design {design}: the focal class's parameters",
            _errors(parameters[parameters["latent_class"] == 1], SYMBOLS, published),
        )
        print_table(f"Design {design}: item parameters", _errors(parameters, ITEM_SYMBOLS))
    if runner.options.csv:
        _every_condition(*tables).to_csv(runner.options.csv, index=False, lineterminator="\n")


def _every_condition(
    published: pd.DataFrame, accuracy: pd.DataFrame, parameters: pd.DataFrame
) -> pd.DataFrame:
    """A row per condition and method, with each figure beside its Monte Carlo error."""
    keys = ["design", *CELL, "method"]
    table, figures = accuracy.set_index(keys), list(CRITERIA)
    for name in SYMBOLS | ITEM_SYMBOLS:
        rows = parameters[parameters["parameter"] == name]
        if name in SYMBOLS:
            rows = rows[rows["latent_class"] == 1]
        errors = rows.set_index(keys)[["bias", "bias_se", "rmse", "rmse_se"]]
        table = table.join(errors.add_prefix(f"{name}_"))
        figures += [f"{name}_bias", f"{name}_rmse"]
    table = pd.concat([published.assign(method="published"), table.reset_index()])
    columns = [column for name in figures for column in (name, f"{name}_se")]
    return table.sort_values(["design", *CELL], kind="stable")[keys + columns].round(3)


def _as_published(figures: pd.Series) -> dict[str, Any]:
    no_errors = pd.Series({f"{name}_se": np.nan for name in CRITERIA} | {"n_failed": "-"})
    return {"method": "as published", **rates(pd.concat([figures[CRITERIA], no_errors]))}


def _means(accuracy: pd.DataFrame, published: pd.DataFrame) -> Rows:
    yield _as_published(published[CRITERIA].mean()) | {
        "highest FPR": f"{published['fpr'].max():.3f}"
    }
    errors = [f"{name}_se" for name in CRITERIA]
    for method, cells in accuracy.groupby("method", sort=False):
        # Each condition has data of its own, so the variances add.
        pooled_errors = np.sqrt((cells[errors] ** 2).sum(skipna=False)) / len(cells)
        mean = pd.concat([cells[CRITERIA].mean(skipna=False), pooled_errors])
        yield {
            "method": label(method),
            **rates(pd.Series({**mean, "n_failed": str(cells["n_failed"].sum())})),
            "highest FPR": f"{cells['fpr'].max():.3f}",
        }


def _by_condition(accuracy: pd.DataFrame, published: pd.DataFrame) -> Rows:
    for (size, share), cell in accuracy.groupby(CELL):
        yield {"N": size, "pi": share, **_as_published(published.loc[size, share])}
        for _, row in cell.iterrows():
            yield {"N": size, "pi": share, "method": label(row["method"]), **rates(row)}


def _errors(
    parameters: pd.DataFrame, symbols: dict[str, str], published: pd.DataFrame | None = None
) -> Rows:
    def columns(present: Any) -> list[tuple[str, str, str]]:
        return [
            (f"{heading} {symbol}", name, measure)
            for name, symbol in symbols.items()
            if name in present
            for measure, heading in (("bias", "bias"), ("rmse", "RMSE"))
        ]

    for (size, share), cell in parameters.groupby(CELL):
        start = {"N": size, "pi": share}
        if published is not None:
            figures = published.loc[size, share]
            shown = {h: f"{figures[f'{name}_{m}']:.3f}" for h, name, m in columns(symbols)}
            yield {**start, "method": "as published", **shown}
        for method, rows in cell.groupby("method", sort=False):
            rows = rows.set_index("parameter")
            shown = {h: estimate(rows.loc[name], m) for h, name, m in columns(rows.index)}
            yield {**start, "method": label(method), **shown}
