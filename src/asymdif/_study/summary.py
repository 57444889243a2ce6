"""A study in plain text."""

import math

import pandas as pd

from asymdif._base.errors import counted
from asymdif._results.summary import Summary
from asymdif._study.plan import Plan
from asymdif._study.tables import VERDICT_COLUMNS

_MOST_MESSAGES = 5
_LABELS = {"design": "design", "n_respondents": "N", "proportion": "share", "method": "method"}
_RATES = {"tpr": "TPR", "fpr": "FPR", "map_error": "MAP error", "auc": "AUC"}


def with_error(value: float, error: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.3f}" if math.isnan(error) else f"{value:.3f} ({error:.3f})"


def _with_errors(table: pd.DataFrame, name: str) -> list[str]:
    return list(map(with_error, table[name], table[f"{name}_se"]))


def _labels(table: pd.DataFrame) -> pd.DataFrame:
    return table[list(_LABELS)].rename(columns=_LABELS).round(3)


def summarise(
    plan: Plan,
    accuracy: pd.DataFrame,
    class_counts: pd.DataFrame,
    parameters: pd.DataFrame,
    failures: pd.DataFrame,
) -> Summary:
    rates = _labels(accuracy).assign(
        **{heading: _with_errors(accuracy, name) for name, heading in _RATES.items()},
        failed=accuracy["n_failed"],
    )
    audits = [method.name for method in plan.methods if method.is_audit]
    parts = [
        f"{counted(plan.n_replications, 'replication')} of each condition, from seed "
        f"{plan.seed}. Monte Carlo standard errors are in brackets.",
        *([_verdicts(accuracy[accuracy["method"].isin(audits)])] if audits else []),
        rates.to_string(index=False),
        "How often each class count was chosen\n" + _class_counts(class_counts, accuracy),
        "Bias and RMSE, over the fits that chose the true class count\n" + _parameters(parameters),
        _failures(failures, accuracy),
    ]
    if audits:
        parts.append(
            "An audit counts in bias and RMSE only if it chose a model that holds the truth."
        )
    if any(method.is_oracle for method in plan.methods):
        parts.append("An oracle was told the true DIF items, so no user can reach its figures.")
    return Summary("\n\n".join(parts))


def _verdicts(accuracy: pd.DataFrame) -> str:
    shares = {verdict: _with_errors(accuracy, name) for verdict, name in VERDICT_COLUMNS.items()}
    table = _labels(accuracy).assign(**shares)
    return f"How often each verdict was given\n{table.to_string(index=False)}"


def _class_counts(table: pd.DataFrame, accuracy: pd.DataFrame) -> str:
    chosen = table.pivot(index=["condition", "method"], columns="n_classes", values="n_chosen")
    counts = chosen.fillna(0).astype(int).rename(columns=lambda n: counted(n, "class", "classes"))
    joined = accuracy.join(counts, on=["condition", "method"])[counts.columns]
    return str(pd.concat([_labels(accuracy), joined], axis=1).to_string(index=False))


def _parameters(table: pd.DataFrame) -> str:
    table = table[~table["parameter"].isin(["dif_shift", "anchor_shift"])]
    shown = _labels(table).assign(
        parameter=table["parameter"],
        **{"class": table["latent_class"]},
        fits=table["n_used"],
        bias=_with_errors(table, "bias"),
        RMSE=_with_errors(table, "rmse"),
    )
    return str(shown.to_string(index=False))


def _failures(failures: pd.DataFrame, accuracy: pd.DataFrame) -> str:
    messages = failures["error"].value_counts()
    lines = [
        f"Of {counted(accuracy['n_replications'].sum(), 'fit')}, {messages.sum():,} failed and "
        f"{accuracy['n_unconverged'].sum():,} did not converge."
    ]
    if len(messages):
        lines[0] += " The figures above describe those that did not fail."
    lines += [f"  {count:,} x {text}" for text, count in messages[:_MOST_MESSAGES].items()]
    if len(messages) > _MOST_MESSAGES:
        lines.append("  The table of failures has the rest.")
    return "\n".join(lines)
