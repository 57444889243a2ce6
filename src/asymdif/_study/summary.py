"""A study in plain text."""

import math
from collections.abc import Sequence

import pandas as pd

from asymdif._base.errors import counted
from asymdif._results.summary import Summary
from asymdif._study.plan import Plan
from asymdif._study.tables import VERDICT_COLUMNS

_MOST_MESSAGES = 5
_LABELS = {"design": "design", "n_respondents": "N", "proportion": "share", "method": "method"}
_RATES = {"tpr": "TPR", "fpr": "FPR", "map_error": "MAP error", "auc": "AUC"}
_CHANCES = {
    "power": "a DIF item",
    "power_any": "any of them",
    "power_all": "all of them",
    "any_false_dif": "any fair item",
}
_USUAL_POWER = 0.8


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
    audits = _verdicts(plan, accuracy)
    parts = [
        _head(plan),
        *audits,
        rates.to_string(index=False),
        "How often each class count was chosen\n" + _class_counts(class_counts, accuracy),
        "Bias and RMSE, over the fits that chose the true class count\n" + _parameters(parameters),
        _failures(failures, accuracy),
    ]
    if audits:
        parts.append(
            "An audit counts in bias and RMSE only if it chose a model that holds the truth."
        )
    return Summary("\n\n".join([*parts, *_oracles(plan)]))


def summarise_plan(
    plan: Plan, power: pd.DataFrame, accuracy: pd.DataFrame, failures: pd.DataFrame
) -> Summary:
    """Where every design is a pilot, the question is how many people it takes."""
    chances = _labels(power).assign(
        **{heading: _with_errors(power, name) for name, heading in _CHANCES.items()}
    )
    varied = [name for name in ("design", "share", "method") if chances[name].nunique() > 1]
    keys = ["design", "proportion", "method"]
    answers = [
        "".join(f"{name} {chances.loc[own.index[0], name]}: " for name in varied) + _answer(own)
        for _, own in power.groupby(keys, sort=False)
    ]
    alike = [name for name in ("design", "share", "method") if name not in varied]
    parts = [
        "\n".join(answers),
        f"The chance of flagging\n{chances.drop(columns=alike).to_string(index=False)}",
        *_verdicts(plan, accuracy, alike),
        f"{_head(plan)} {_failures(failures, accuracy)}",
        "Effects that a pilot selected tend to be too large, so try smaller ones too. The table of "
        "flags has each item's power.",
    ]
    if any(each.pilot and each.pilot.people.survey for each in plan.conditions):
        parts.append("People were drawn one by one, so multiply N by the sample's design effect.")
    return Summary("\n\n".join([*parts, *_oracles(plan)]))


def _answer(power: pd.DataFrame) -> str:
    if power["power"].isna().all():
        return "No item has DIF to find. Give the design shifts or variable_effects."
    enough = power[power["power"] >= _USUAL_POWER].sort_values("n_respondents")
    row = enough.iloc[0] if len(enough) else power.sort_values("n_respondents").iloc[-1]
    return (
        f"With {row['n_respondents']:,} people, the power is {row['power']:.0%} for "
        f"{counted(round(row['n_dif']), 'item')} with DIF. "
        f"{'That is the smallest size tried that' if len(enough) else 'No size tried'} "
        f"reaches {_USUAL_POWER:.0%}."
    )


def _head(plan: Plan) -> str:
    return (
        f"{counted(plan.n_replications, 'replication')} of each condition, from seed "
        f"{plan.seed}. Monte Carlo standard errors are in brackets."
    )


def _oracles(plan: Plan) -> list[str]:
    told = any(method.is_oracle for method in plan.methods)
    return ["An oracle was told the true DIF items, so no user can reach its figures."] * told


def _verdicts(plan: Plan, accuracy: pd.DataFrame, left_out: Sequence[str] = ()) -> list[str]:
    audits = accuracy[[m.audits(each) for each in plan.conditions for m in plan.methods]]
    if audits.empty:
        return []
    shares = {verdict: _with_errors(audits, name) for verdict, name in VERDICT_COLUMNS.items()}
    table = _labels(audits).drop(columns=list(left_out)).assign(**shares)
    return [f"How often each verdict was given\n{table.to_string(index=False)}"]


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
        lines[0] += " Those count as finding nothing in the power, and are left out of the rest."
    lines += [f"  {count:,} x {text}" for text, count in messages[:_MOST_MESSAGES].items()]
    if len(messages) > _MOST_MESSAGES:
        lines.append("  The table of failures has the rest.")
    return "\n".join(lines)
