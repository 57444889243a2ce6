"""What `audit` and `fit` do with the finished fit on request: more tables, another reference."""

import argparse
from dataclasses import dataclass
from typing import Any

import pandas as pd

from asymdif._base.arguments import whole_number
from asymdif._base.errors import InputError, counted, listing
from asymdif._cli import console
from asymdif._cli.columns import Columns
from asymdif._cli.reading import column_named
from asymdif._fit import Fit
from asymdif._responses.coding import code_labels
from asymdif._responses.table import plain_label
from asymdif._results.fitted import fitted_model
from asymdif._results.outcomes import Outcome
from asymdif._results.respondents import MOST_PLAUSIBLE_VALUES
from asymdif._selection.settings import DEFAULT_CLASS_COUNTS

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
        "--purify",
        help="with --group-tests, match people on the items without DIF",
        action="store_true",
    )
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
            calls["group_tests"]["purify"] = arguments.purify
        elif arguments.purify:
            raise InputError("--purify changes the table of --group-tests, so it needs that flag.")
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


@dataclass(frozen=True, eq=False)
class Reference:
    """A class's number, or a label of the known groups, or of `observed` if that is given."""

    number: int | None = None
    label: str | None = None
    observed: pd.Series | None = None

    @classmethod
    def checked(
        cls, arguments: argparse.Namespace, table: pd.DataFrame, columns: Columns
    ) -> "Reference":
        groups = table.get(columns.for_fit.get("groups"))
        known = _labels_in(groups)
        if arguments.reference_class is not None:
            most = max(*(arguments.n_classes or DEFAULT_CLASS_COUNTS), len(known), 1) - 1
            return cls(whole_number(arguments.reference_class, "reference_class", 0, most))
        label, observed = arguments.reference_group, _labels_in(columns.labels)
        if label is None or label in known:
            return cls(label=label)
        if label in observed:
            return cls(label=label, observed=columns.labels)
        if groups is None and columns.labels is None:
            raise InputError("--reference-group needs a column of labels: --groups or --validate.")
        raise InputError(
            f"--reference-group is {label!r}, which is not among the labels "
            f"({listing(dict.fromkeys(known + observed))}). Check the spelling."
        )

    def applied_to(self, fit: Fit) -> Fit:
        first = self._class_in(fit)
        if first is None or first >= fit.n_classes:
            # Only the fit can show this, and a long fit is worth keeping.
            wanted = f"class {first}" if self.label is None else f"class for {self.label!r}"
            console.warn(
                f"The chosen model has {counted(fit.n_classes, 'class', 'classes')} and no "
                f"{wanted}, so the results are stated against class 0."
            )
        elif first:
            return fit.relabel([first, *(k for k in range(fit.n_classes) if k != first)])
        return fit

    def _class_in(self, fit: Fit) -> int | None:
        if self.label is None:
            return self.number or 0
        if self.observed is None:
            return [str(label) for label in fitted_model(fit).responses.group_labels].index(
                self.label
            )
        pairs = fit.validate(self.observed).by_label
        labels = (str(plain_label(label)) for label in pairs["label"])
        return dict(zip(labels, pairs["latent_class"].tolist(), strict=True)).get(self.label)


def _labels_in(column: pd.Series | None) -> list[str]:
    return [] if column is None else [str(label) for label in code_labels(column)[1]]
