"""Run a study per method, so that a method can be added later. All of them see the same data."""

import argparse
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import asymdif
from asymdif._study import Study
from asymdif._study.methods import FIT_DEFAULTS

DEFAULT_SELECTION = FIT_DEFAULTS["selection"]
EVERY_METHOD = ("lasso", "stepwise", "pooled", "oracle")  # averaging.py measures "averaged"
PAPER_MODEL = {"n_classes": 2, "reference_scale": 1.0}
PAPER_SIZES, PAPER_SHARES = (500, 1000, 3000), (0.1, 0.3, 0.5)
ONE_CLASS = {"name": "one class", "proportions": [1]}


def label(method: str) -> str:
    return f"{method} (default)" if method == DEFAULT_SELECTION else method


def joined(studies: list[Study], table: str) -> pd.DataFrame:
    together = pd.concat([getattr(study, table) for study in studies], ignore_index=True)
    return together.sort_values("condition", kind="stable")


@dataclass
class Runner:
    options: argparse.Namespace
    executor: Any
    studies: list[Study] = field(default_factory=list)

    def methods(self, *unless_given: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.options.methods or unless_given))

    def run(self, name: str, method: str, *grid: Any, **fit_options: Any) -> Study:
        options = self.options
        folder = options.folder and options.folder / re.sub(r"\W+", "-", f"{name} {method}")
        study = asymdif.study(
            *grid,
            methods={method: {} if method == "oracle" else {"selection": method}},
            n_replications=options.replications,
            seed=options.seed,
            folder=folder,
            executor=self.executor,
            n_jobs=options.n_jobs,
            **fit_options,
        )
        if options.figures:
            study.save(folder)
        self.studies.append(study)
        return study

    def account(self) -> str:
        fits = joined(self.studies, "replications")
        errors = Counter(fits.loc[fits["failed"], "error"])
        return (
            f"{self.options.replications} replications of each condition; brackets hold Monte "
            f"Carlo standard errors. The {len(fits):,} fits, with those of earlier runs, took "
            f"{sum(study.seconds for study in self.studies):.0f} s added up over the workers; "
            f"{errors.total()} failed and {(~fits['converged'] & ~fits['failed']).sum()} did not "
            "converge." + "".join(f"\n- {n} x {error}" for error, n in errors.items())
        )
