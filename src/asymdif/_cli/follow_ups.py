"""The tables that `audit` and `fit` work out from the finished fit, each on request."""

import argparse
from dataclasses import dataclass
from typing import Any

import pandas as pd

from asymdif._base.arguments import whole_number
from asymdif._base.errors import InputError
from asymdif._cli.columns import Columns
from asymdif._cli.reading import column_named
from asymdif._fit import Fit
from asymdif._responses.coding import code_labels
from asymdif._results.outcomes import Outcome
from asymdif._results.respondents import MOST_PLAUSIBLE_VALUES

# Each is an option, a method of the fit and a file.
TABLES = ("item_tests", "group_tests", "relate", "person_fit", "plausible_values")
PER_PERSON = ("person_fit", "plausible_values")


def add_options(group: Any) -> None:
    for flag, text in (
        ("--item-tests", "a test of every item, flagged or not"),
        ("--group-tests", "Mantel-Haenszel tests for the labels of --validate, or else --groups"),
        ("--person-fit", "fit statistics per respondent"),
    ):
        group.add_argument(flag, help=f"also write {text}", action="store_true")
    group.add_argument(
        "--relate",
        help="also write each class's mean of this column, or its shares if the column holds text",
        metavar="COL",
    )
    group.add_argument(
        "--plausible-values",
        help="also write N draws of each respondent's ability",
        type=int,
        metavar="N",
    )


@dataclass(frozen=True, eq=False)
class FollowUps:
    calls: dict[str, dict[str, Any]]  # the arguments of each method that was asked for
    reference: str | None  # the label that the others are compared with

    @classmethod
    def checked(
        cls, arguments: argparse.Namespace, table: pd.DataFrame, columns: Columns
    ) -> "FollowUps":
        """Refuse now what would fail after the fit."""
        labels = columns.labels
        if labels is None:
            labels = table.get(columns.for_fit.get("groups"))
        names = [] if labels is None else list(map(str, code_labels(labels)[1]))
        reference = arguments.reference_group if arguments.reference_group in names else None
        calls: dict[str, dict[str, Any]] = {
            name: {} for name in ("item_tests", "person_fit") if getattr(arguments, name)
        }
        if arguments.group_tests:
            if len(names) < 2:
                raise InputError(
                    "--group-tests needs a column with two or more labels: --validate or --groups."
                )
            calls["group_tests"] = {"labels": labels, "reference": reference}
        if arguments.relate is not None:
            outcome = table[column_named(table, arguments.relate, "relate")]
            Outcome.coded(outcome)
            calls["relate"] = {"outcome": outcome}
        if arguments.plausible_values is not None:
            n = whole_number(
                arguments.plausible_values, "plausible_values", most=MOST_PLAUSIBLE_VALUES
            )
            calls["plausible_values"] = {"n": n, "seed": arguments.seed or 0}
        return cls(calls, reference)

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        return {name: getattr(fit, name)(**given) for name, given in self.calls.items()}
