"""The steps of the paper's two empirical analyses, on public data with a known label."""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import asymdif
from accuracy_tables.markdown import print_table
from asymdif._results.validation import area, roc_curve

# The known label of each data set, and its other columns that are not items.
DATA_SETS = {"fims": ("country", "sex"), "mathexam": ("group", "gender")}
MODELS = {
    "cll, the paper's procedure": {"selection": "lasso", "reference_scale": 1.0},
    "cll": {},
    "2PL": {"link": "logit", "slopes": True},
}
COMPARED = ["fit", "n_classes", "n_flagged", "loglik", "n_parameters", "bic", "delta_bic"]
ROC_POINTS = (0.05, 0.1, 0.25, 0.5)


def show(options: argparse.Namespace) -> None:
    for name, columns in DATA_SETS.items():
        path = options.data / f"{name}.csv"
        if not path.is_file():
            raise asymdif.InputError(f"{path} does not exist. Give its folder as --data.")
        data = pd.read_csv(path)
        answers, known = data.drop(columns=list(columns)), data[columns[0]]
        fits = {
            model: asymdif.fit(answers, **settings, seed=options.seed, n_jobs=options.n_jobs)
            for model, settings in MODELS.items()
        }
        pairs = {model: fit.model(2) for model, fit in fits.items()}
        print(f"## {name}: {len(answers):,} respondents, {answers.shape[1]} items\n")
        print_table("One to three classes", _class_counts(fits, known))
        print_table("The two-class models: classes", _classes(pairs))
        print_table("The two-class models: items", _items(pairs), "Standard errors in brackets.")
        print_table(f"The two-class models: ROC against {known.name}", _roc(pairs, answers, known))
        ranked = asymdif.compare(fits["cll"], fits["2PL"], names=["cll", "2PL"]).models[COMPARED]
        print_table("cll beside the 2PL, by compare", ranked.round(1).to_dict("records"))
        for model, fit in fits.items():
            print(f"Warnings of {model}:\n", *fit.warnings or ["None."], sep="\n- ", end="\n\n")
        if options.figures:
            options.folder.mkdir(parents=True, exist_ok=True)
            for plot in (asymdif.plot.roc, asymdif.plot.posterior_densities):
                axes = plot(pairs["cll"], known)
                axes.figure.savefig(options.folder / f"{name}_{plot.__name__}.png")


def _class_counts(fits: dict[str, asymdif.Fit], known: pd.Series) -> list[dict[str, Any]]:
    return [
        {
            "model": model,
            "classes": row.n_classes,
            "parameters": row.n_parameters,
            "BIC": f"**{row.bic:.1f}**" if row.selected else f"{row.bic:.1f}",
            "DIF items": (~fit.model(row.n_classes).items["anchor"]).sum(),
            f"AUC, {known.name}": f"{fit.model(row.n_classes).validate(known).auc:.3f}",
        }
        for model, fit in fits.items()
        for row in fit.models.itertuples()
    ]


def _with_se(row: pd.Series, name: str) -> str:
    error = row[f"{name}_se"]
    return f"{row[name]:.2f}" + (f" ({error:.2f})" if error > 0 else "")


def _classes(fits: dict[str, asymdif.Fit]) -> list[dict[str, Any]]:
    return [
        {"model": model, "class": k}
        | {name: _with_se(row, name) for name in ("proportion", "location", "scale")}
        for model, fit in fits.items()
        for k, row in fit.classes.set_index("latent_class").iterrows()
    ]


def _items(fits: dict[str, asymdif.Fit]) -> list[dict[str, Any]]:
    rows: dict[str, dict[str, str]] = {}
    for model, fit in fits.items():
        shifts = {row["item"]: _with_se(row, "shift") for _, row in fit.dif.iterrows()}
        for _, row in fit.items.iterrows():
            shown = rows.setdefault(row["item"], {"item": row["item"]})
            shown[f"{model}: d"] = _with_se(row, "difficulty")
            shown[f"{model}: delta"] = shifts.get(row["item"], "0")
    return list(rows.values())


def _roc(
    fits: dict[str, asymdif.Fit], answers: pd.DataFrame, known: pd.Series
) -> list[dict[str, Any]]:
    # Each score is turned so that it rises with one and the same label.
    positive, weight = (known == max(known)).to_numpy(), np.ones(len(known))
    scores = {model: fit.persons["p_1"] for model, fit in fits.items()}
    rows = []
    for name, score in (scores | {"the sum score alone": answers.sum(axis=1)}).items():
        curves = [roc_curve(sign * score.to_numpy(), positive, weight)[1:] for sign in (1, -1)]
        false, true = max(curves, key=lambda curve: area(*curve))
        points = {
            f"{max(known)} found at FPR {rate}": f"{np.interp(rate, false, true):.2f}"
            for rate in ROC_POINTS
        }
        rows.append({"score": name, "AUC": f"{area(false, true):.3f}", **points})
    return rows
