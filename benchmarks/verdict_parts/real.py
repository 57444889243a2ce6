"""Verdicts on public data, and DIF planted in real answers."""

import argparse
import time
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from accuracy_tables.markdown import print_table

import asymdif
from verdict_parts.common import FOCAL_SHARE, streams, verdict_counts

N_PLANTED = 6


@dataclass(frozen=True)
class DataSet:
    name: str
    label: str | None = None
    weights: str | None = None
    others: tuple[str, ...] = ()  # columns that are not items
    reading: dict[str, Any] = field(default_factory=dict)

    def read(self, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The answers, and the whole table."""
        table = asymdif.read_responses(folder / f"{self.name}.csv", **self.reading)
        return table.drop(
            columns=list(filter(None, (self.label, self.weights, *self.others)))
        ), table


_FIMS = DataSet("fims", "country", others=("sex",))
_ECPE, _MSATB = DataSet("ecpe"), DataSet("msatb", "gender")
DATA_SETS = (
    _FIMS,
    DataSet("mathexam", "group", others=("gender",)),
    _ECPE,
    _MSATB,
    DataSet("pisa09_reading", "female", others=("idschool", "hisei", "migra")),
    DataSet("sat12_raw", reading={"key": "14523121312421534414334135131545", "missing": [8]}),
    DataSet("pirls", "country", "studwgt", reading={"missing": [9]}),
    DataSet("timss2011_austria", weights="weight", others=("booklet",)),
)


def _verdict(result: asymdif.Fit) -> str:
    n_flagged = result.dif["item"].nunique()
    return f"{result.verdict} ({n_flagged})" if n_flagged else str(result.verdict)


def audited(folder: Path, seed: int, data: DataSet) -> tuple[dict[str, str], str]:
    """A row of the table, and the grounds."""
    answers, table = data.read(folder)
    weights = data.weights and table[data.weights]
    audit = partial(asymdif.audit, answers, weights=weights, seed=seed, n_jobs=1, progress=False)
    began = time.process_time()
    results = [audit()]
    row = {
        "data": data.name,
        "size": "{:,} x {}".format(*answers.shape),
        "verdict (items)": _verdict(results[0]),
        "BIC": f"{results[0].bic:,.1f}",
        "seconds": f"{time.process_time() - began:.0f}",
    }
    if data.label:
        row["label"] = data.label
        if results[0].n_classes > 1:
            row["AUC"] = f"{results[0].validate(table[data.label]).auc:.2f}"
        results.append(audit(groups=table[data.label]))
        row["with the label as groups"] = _verdict(results[1])
    grounds = ["\n\n".join(each.summary().split("\n\n")[:2]) for each in results]
    return row, f"#### {data.name}\n\n" + "\n\nWith the label as groups:\n\n".join(grounds)


def show_verdicts(options: argparse.Namespace, pool: Executor) -> None:
    work = partial(audited, options.data, options.seed)
    rows, grounds = zip(*pool.map(work, DATA_SETS), strict=True)
    print_table("Real tests", rows, "\n\n".join(grounds))


def planted(answers: pd.DataFrame, random: np.random.Generator) -> dict[str, object]:
    """For a random 30%, half of the right answers to six of the easier half turn wrong."""
    easy = answers.mean().nlargest(answers.shape[1] // 2).index
    biased = answers.columns.isin(random.choice(easy, N_PLANTED, replace=False))
    affected = random.random((len(answers), 1)) < FOCAL_SHARE
    turned = affected & biased & (random.random(answers.shape) < 0.5)
    result = asymdif.audit(answers.mask(turned, 0), n_jobs=1, progress=False)
    flagged = answers.columns.isin(result.dif["item"])
    return {
        "verdict": result.verdict,
        "found": flagged[biased].sum(),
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
                f"found of {N_PLANTED}": ", ".join(map(str, tests["found"])),
                "other items flagged": ", ".join(map(str, tests["others"])),
            }
        )
    print_table("DIF planted in real answers", rows)
