"""Verdicts on public data, and DIF planted in real answers."""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from accuracy_tables.markdown import print_table

import asymdif
from asymdif._audit.wording import Conclusion
from asymdif._responses.responses import Responses
from asymdif._rivals.models import Model
from verdict_parts.common import FOCAL_SHARE, streams, verdict_counts

N_PLANTED = 6


@dataclass(frozen=True)
class DataSet:
    name: str
    label: str | None = None
    weights: str | None = None
    others: tuple[str, ...] = ()  # columns that are not items
    reading: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)

    def read(self, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The answers, and the whole table."""
        table = asymdif.read_responses(folder / f"{self.name}.csv", **self.reading)
        return table.drop(
            columns=list(filter(None, (self.label, self.weights, *self.others)))
        ), table


_GRADED = {"item_type": "graded"}
BFI = _GRADED | {
    "scales": {scale: [f"{scale}{k}" for k in range(1, 6)] for scale in "ACENO"},
    "reverse": ["A1", "C4", "C5", "E1", "E2", "O2", "O5"],
}
_FIMS = DataSet("fims", "country", others=("sex",))
_ECPE, _MSATB = DataSet("ecpe"), DataSet("msatb", "gender")
DATA_SETS = (
    _FIMS,
    DataSet("mathexam", "group", others=("gender",)),
    _ECPE,
    _MSATB,
    DataSet("pisa09_reading", "female", others=("idschool", "hisei", "migra")),
    DataSet("sat12_raw", reading={"key": "14523121312421534414334135131545", "missing": [8]}),
    DataSet("hci", "gender"),
    DataSet("timss11_aus_twn", "IDCNTRY", others=("ITSEX", "IDBOOK"), options=_GRADED),
    DataSet("anxiety", "gender", others=("age", "education"), options=_GRADED),
    DataSet("youth_depression", "race", options=_GRADED),
    DataSet("bfi", "gender", others=("age", "education"), options=BFI),
    DataSet("credential", others=("flagged", "country")),
    DataSet("pirls", "country", "studwgt", reading={"missing": [9]}),
    DataSet("timss2011_austria", weights="weight", others=("booklet",)),
)


def _verdict(result: asymdif.Fit) -> str:
    counts = result.review["status"].value_counts()
    return f"{result.verdict} ({counts.get('flagged', 0)}, {counts.get('in question', 0)})"


def _auditor(folder: Path, data: DataSet) -> Callable[..., asymdif.Fit]:
    weights = data.weights and data.read(folder)[1][data.weights].to_numpy()
    return partial(asymdif.audit, weights=weights, n_jobs=1, progress=False, **data.options)


def _chosen(options: argparse.Namespace) -> list[DataSet]:
    return [data for data in DATA_SETS if not options.tests or data.name in options.tests]


def audited(options: argparse.Namespace, data: DataSet) -> tuple[dict[str, str], str]:
    """A row of the table, and the grounds."""
    answers, table = data.read(options.data)
    audit, began = partial(_auditor(options.data, data), answers), time.process_time()
    results = [audit(seed=options.seed)]
    row = {
        "data": data.name,
        "size": "{:,} x {}".format(*answers.shape),
        "verdict (flagged, in question)": _verdict(results[0]),
        "seconds": f"{time.process_time() - began:.0f}",
    }
    others = [audit(seed=options.seed + k) for k in range(1, options.seeds)]
    same = sum(each.review["status"].equals(results[0].review["status"]) for each in others)
    row["seeds alike"] = f"{1 + same} of {options.seeds}"
    if data.label:
        row["label"] = data.label
        if results[0].n_classes > 1:
            row["AUC"] = f"{results[0].validate(table[data.label]).auc:.2f}"
        results.append(audit(groups=table[data.label], seed=options.seed))
        row["with the label as groups"] = _verdict(results[1])
    grounds = [each.summary().partition("\n\nasymdif: ")[0] for each in results]
    return row, f"#### {data.name}\n\n" + "\n\nWith the label as groups:\n\n".join(grounds)


def show_verdicts(options: argparse.Namespace, pool: Executor) -> None:
    rows, grounds = zip(*pool.map(partial(audited, options), _chosen(options)), strict=True)
    print_table("Real tests", rows, "\n\n".join(grounds))


def _best_without_a_class(folder: Path, data: DataSet) -> tuple[Model, Responses]:
    """The audit's own, which its result keeps only as a row of `baselines`."""
    with patch.object(Conclusion, "verdict", autospec=True, side_effect=Conclusion.verdict) as spy:
        _auditor(folder, data)(data.read(folder)[0])
    conclusion = spy.call_args.args[0]
    model = next(each for each in conclusion.rows if each.n_classes == 1)
    return model, conclusion.inquiry.responses


def _verdict_on_twin(
    audit: Callable[..., asymdif.Fit], model: Model, real: Responses, random: np.random.Generator
) -> str | None:
    drawn = model.family.draw(model.values, np.zeros(len(real.answers), int), random)[0]
    twin = pd.DataFrame(drawn, columns=real.item_names).mask(real.answers < 0)
    return audit(twin, reverse=None).verdict


def show_twins(options: argparse.Namespace, pool: Executor) -> None:
    """Fair copies with the same size, gaps and weights."""
    rows = []
    for data in _chosen(options):
        model, real = _best_without_a_class(options.data, data)
        work = partial(_verdict_on_twin, _auditor(options.data, data), model, real)
        verdicts = verdict_counts(pd.Series(pool.map(work, streams(options, data.name))))
        rows.append({"data": data.name, "model": model.family.description, "twins": verdicts})
    print_table("Fair twins, as dif / no-dif / inconclusive", rows)


def planted(answers: pd.DataFrame, random: np.random.Generator) -> dict[str, object]:
    """For a random 30%, half of the right answers to six of the easier half turn wrong."""
    easy = answers.mean().nlargest(answers.shape[1] // 2).index
    biased = answers.columns.isin(random.choice(easy, N_PLANTED, replace=False))
    affected = random.random((len(answers), 1)) < FOCAL_SHARE
    turned = affected & biased & (random.random(answers.shape) < 0.5)
    result = asymdif.audit(answers.mask(turned, 0), n_jobs=1, progress=False)
    flagged = answers.columns.isin(result.dif["item"])
    named = result.review["status"].isin(["flagged", "in question"]).to_numpy()
    return {
        "verdict": result.verdict,
        "found": named[biased].sum(),
        "others": flagged[~biased].sum(),
    }


def show_planted(options: argparse.Namespace, pool: Executor) -> None:
    rows = []
    for data in (_FIMS, _ECPE, _MSATB):
        answers, _ = data.read(options.data)
        tests = pd.DataFrame(pool.map(partial(planted, answers), streams(options, data.name)))
        rows.append(
            {
                "data": data.name,
                "dif / no-dif / inconclusive": verdict_counts(tests["verdict"]),
                f"flagged or in question, of {N_PLANTED}": ", ".join(map(str, tests["found"])),
                "other items flagged": ", ".join(map(str, tests["others"])),
            }
        )
    print_table("DIF planted in real answers", rows)
