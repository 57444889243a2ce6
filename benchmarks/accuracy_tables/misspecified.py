"""Data from one model fitted by another, with every other option at its default."""

import re
from typing import Any

import pandas as pd

from accuracy_tables.markdown import average, how_often, print_table
from accuracy_tables.runner import DEFAULT_SELECTION, ONE_CLASS, Runner, label

SIZE = 1000
# For each study: the model behind the data, which is also the right one to fit, and the wrong one.
STUDIES = {
    "A normal mixture fitted as Gumbel": ({"trait": "normal"}, {}),
    "nll data fitted as cll": ({"link": "nll"}, {}),
    "cll data fitted by the 2PL": ({}, {"link": "logit", "slopes": True}),
}
DATA = (ONE_CLASS, {"name": "Design B", "design": "B"}, {"name": "Design A", "design": "A"})
ABOUT_THE_MODEL = r"\b(?:links?|slopes|trait|compare)\b"
NOTE = (
    f"N = {SIZE}, and the focal share is 0.3. A false class is a class count above the true one, "
    "and false DIF is any flag on an item without DIF; a fit with either has misled. `compare` "
    "prefers the lower BIC. A warning is about the model if it names the link, the trait, "
    "slopes or compare."
)


def show(runner: Runner) -> None:
    for title, (right, wrong) in STUDIES.items():
        designs = [design | right for design in DATA]
        for method in runner.methods(DEFAULT_SELECTION):
            fits = {
                model: runner.run(f"{title} {model}", method, designs, SIZE, **options).replications
                for model, options in (("wrong", wrong), ("right", right))
            }
            # The rows of the two tables are the same data sets, in the same order.
            gain = fits["wrong"]["bic"] - fits["right"]["bic"]
            rows = [
                {"data": design["name"], "fitted": f"{model} model"}
                | _outcomes(table[table["design"] == design["name"]])
                | (_ranking(gain[table["design"] == design["name"]]) if model == "right" else {})
                for design in designs
                for model, table in fits.items()
            ]
            print_table(f"{title}: {label(method)}", rows, NOTE)
            print_table("The warnings of the wrong model's fits that misled", warned(fits["wrong"]))


def _misled(fits: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    true_count = 1 + (fits["proportion"] > 0)
    return (fits["n_classes"] > true_count).fillna(False).astype(bool), fits["fpr"] > 0


def _outcomes(fits: pd.DataFrame) -> dict[str, Any]:
    done = fits[~fits["failed"]]
    false_class, false_dif = _misled(done)
    misled, about_model = false_class | false_dif, done["warnings"].str.contains(ABOUT_THE_MODEL)
    return {
        "false class": how_often(false_class),
        "false DIF": how_often(false_dif),
        "FPR": average(done["fpr"]),
        "TPR": average(done["tpr"]),
        "misled, with any warning": how_often(done["warnings"][misled] != ""),
        "misled, warned about the model": how_often(about_model[misled]),
        "not misled, warned about the model": how_often(about_model[~misled]),
        "failed": fits["failed"].sum(),
    }


def _ranking(gain: pd.Series) -> dict[str, str]:
    return {
        "compare prefers it": how_often(gain.dropna() > 0),
        "median BIC gain": f"{gain.median():.1f}",
    }


def warned(fits: pd.DataFrame) -> list[dict[str, str]]:
    false_class, false_dif = _misled(fits)
    openings = [
        {
            re.sub(r"\d+(\.\d+)?", "#", re.split(r" \(|[,:]|\. ", line)[0])
            for line in text.splitlines()
        }
        for text in fits.loc[false_class | false_dif, "warnings"]
    ]
    counts = pd.Series([kind for kinds in openings for kind in sorted(kinds)], dtype=object)
    return [
        {"warning begins": kind, "fits": f"{count} of {len(openings)}"}
        for kind, count in counts.value_counts().items()
    ]
