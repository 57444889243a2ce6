"""What `audit` and `fit` share: the way from a file to tables, a saved fit and a report."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from typing import Any, get_type_hints

import pandas as pd

from asymdif._base.arguments import whole_number
from asymdif._base.errors import InputError, counted
from asymdif._base.executors import connect
from asymdif._base.files import write_csv
from asymdif._cli import columns, console, follow_ups, item_sets, reading, report
from asymdif._cli.bank_file import bank_path, read_bank
from asymdif._cli.folder import Folder
from asymdif._cli.parsing import given_to, number_or_word
from asymdif._fit import Fit
from asymdif._options import Form, names_of
from asymdif._resampling import Bootstrap
from asymdif._resampling.draws import MOST_DRAWS
from asymdif._responses.columns import Columns
from asymdif._responses.prepare import prepare
from asymdif._results.fitted import FittedModel, fitted_model
from asymdif._results.points import checked_cut_score, checked_drop
from asymdif._results.summary import UNTESTED, overview, text_table, wrapped
from asymdif._results.validation import Validation

# Each table of Fit is written if it has rows, but for those that record the search.
_TABLES = [
    name
    for name, member in vars(Fit).items()
    if isinstance(member, property)
    and get_type_hints(member.fget)["return"] is pd.DataFrame
    and name not in ("path", "starts")
]
_EVEN_IF_EMPTY = ("items", "dif", "classes", "persons", "models", "screening")
_OF_SEVERAL_TRAITS = ("loadings", "traits", "correlations")
_RESAMPLED = ("items", "dif", "classes", "draws")
_MOST_ROWS = 60
_OFTEN = 0.5
_FILES_BY_OPTION = {
    "validate": ("validation", "confusion"),
    "item_fit": ("item_fit",),
    **{name: (name,) for name in follow_ups.TABLES},
    "bootstrap": tuple(f"bootstrap_{name}" for name in _RESAMPLED),
}


def run(
    estimate: Callable[..., Fit], arguments: argparse.Namespace, own_tables: Sequence[str] = ()
) -> None:
    if arguments.bootstrap is not None:
        whole_number(arguments.bootstrap, "bootstrap", most=MOST_DRAWS)
    elif arguments.scheduler is not None:
        raise InputError("--scheduler runs the bootstrap, so it needs --bootstrap N.")
    names = [*_EVEN_IF_EMPTY, *own_tables, *["testlets"] * bool(arguments.testlets)]
    names += ["thresholds"] * (arguments.item_type not in (None, "binary"))
    names += ["effects"] * bool(arguments.covariates or arguments.ability_covariates)
    names += _OF_SEVERAL_TRAITS * (arguments.extra_traits in (1, 2) or bool(arguments.scales))
    asked_for = [option for option in _FILES_BY_OPTION if getattr(arguments, option)]
    _folder(arguments, [*names, *(name for each in asked_for for name in _FILES_BY_OPTION[each])])
    console.stage(f"Reading {arguments.file}", arguments.progress)
    table = reading.read_file(arguments, columns.columns_used(arguments))
    assigned = columns.assign(table, arguments)
    reference = follow_ups.Reference.checked(arguments, table, assigned)
    asked = follow_ups.FollowUps.checked(arguments, table, assigned)
    for_fit = _options(estimate, arguments) | assigned.for_fit
    if bank := bank_path(arguments.fixed):
        for_fit["fixed"] = read_bank(bank, arguments.encoding)
    for_report = report.options(arguments, for_fit["items"])
    if arguments.cut_score is not None or arguments.drop:
        _check_for_report(for_report, table, for_fit)
    with connect(arguments.scheduler) as executor:
        result = estimate(table, **for_fit)
        result = reference.applied_to(result)
        draws = None
        if arguments.bootstrap is not None:
            options = given_to(result.bootstrap, arguments)
            draws = result.bootstrap(arguments.bootstrap, executor=executor, **options)
    console.stage("Writing the tables and the report", arguments.progress)
    validation = None if assigned.labels is None else result.validate(assigned.labels)
    tables = _tables(result, names, validation, draws, arguments.item_fit) | asked.tables(result)
    sections = [
        overview(fitted_model(result), "summary.txt") if result.verdict else result.summary()
    ]
    if validation is not None:
        sections.append(_validation_section(validation, arguments.validate))
    if draws is not None:
        sections.append(_bootstrap_section(draws, fitted_model(result)))
    with _folder(arguments, tables).writing() as staging:
        for name, content in tables.items():
            per_person = name in ("persons", *follow_ups.PER_PERSON)
            if per_person:
                content.index.name = content.index.name or "id"
            indexed = name in ("confusion", "correlations")
            indexed |= per_person and reading.identifies_rows(table)
            write_csv(content, staging / f"{name}.csv", index=indexed)
        result.save(staging / "fit.json")
        if result.verdict:
            (staging / "summary.txt").write_text(
                f"{result.summary()}\n", "utf-8", "backslashreplace"
            )
        result.report(
            staging / "report.html",
            labels=assigned.labels,
            reference=asked.reference,
            **for_report,
        )
    console.show("\n\n".join(sections))


def _folder(arguments: argparse.Namespace, tables: Iterable[str]) -> Folder:
    names = [*(f"{name}.csv" for name in dict.fromkeys(tables)), "fit.json", "report.html"]
    names += ["summary.txt"] * hasattr(arguments, "against")  # an audit prints only its decision
    others = [name for files in _FILES_BY_OPTION.values() for name in files]
    others += [prefix + name for prefix in ("", "bootstrap_") for name in _TABLES]
    # Both commands keep one record, so that each clears away what the other left.
    optional = [*(f"{name}.csv" for name in dict.fromkeys(others)), "summary.txt"]
    folder = Folder(arguments.out, "fit", names, optional)
    sets = [item_sets.file_among(getattr(arguments, name)) for name in names_of(Form.ITEM_SETS)]
    folder.check([arguments.file, arguments.key, *sets, bank_path(arguments.fixed)])
    return folder


def _options(estimate: Callable[..., Fit], arguments: argparse.Namespace) -> dict[str, Any]:
    options = given_to(estimate, arguments)
    if arguments.recode or arguments.levels:
        options.pop("missing", None)  # the reader has applied them, and a score may equal one
    elif arguments.key is not None and arguments.missing:
        # A raw 0 may have meant no answer, but after scoring it means a wrong one.
        options["missing"] = [c for c in arguments.missing if number_or_word(c) not in (0, 1)]
    return options


def _check_for_report(given: dict[str, Any], table: pd.DataFrame, for_fit: dict[str, Any]) -> None:
    """Refuse now what the report would refuse after the fit."""
    items = Columns.of(table, for_fit["items"])
    coding = {name: for_fit[name] for name in ("missing", "item_type") if name in for_fit}
    responses = prepare(items, **coding)
    checked_cut_score(given["cut_score"], responses)
    checked_drop(given["drop"] or (), responses)


def _tables(
    result: Fit,
    names: Sequence[str],
    validation: Validation | None,
    draws: Bootstrap | None,
    item_fit: bool,
) -> dict[str, pd.DataFrame]:
    tables = {name: getattr(result, name) for name in names}
    for name in _TABLES:
        applies = name not in _OF_SEVERAL_TRAITS or len(result.correlations) > 1
        if applies and name not in tables and len(table := getattr(result, name)):
            tables[name] = table
    if validation is not None:
        tables["validation"] = validation.by_label
        tables["confusion"] = validation.confusion.add_prefix("class_")
    if item_fit:
        tables["item_fit"] = result.item_fit()
    if draws is not None:
        resampled = [
            *(name for name in _TABLES if name in tables and hasattr(draws, name)),
            "draws",
        ]
        tables |= {f"bootstrap_{name}": getattr(draws, name) for name in resampled}
    return tables


def _validation_section(validation: Validation, column: str) -> str:
    counts = validation.confusion.add_prefix("class ").rename_axis(index=None, columns=column)
    lines = [
        f"Validation against {column}: AUC {validation.auc:.3f} (0.5 is chance, 1 is perfect)",
        counts.to_string(float_format="{:.1f}".format),
    ]
    if validation.n_unlabelled:
        lines.append(f"Not compared: {counted(validation.n_unlabelled, 'row')} without a label.")
    return "\n".join(lines)


def _bootstrap_section(draws: Bootstrap, fit: FittedModel) -> str:
    """The shifts that the fit has, and any others that most of the draws have."""
    shifts = draws.dif[draws.dif["flagged"] | (draws.dif["flag_rate"] > _OFTEN)]
    notes = [wrapped(text, "- ") for text in draws.warnings]
    title = f"Bootstrap ({counted(draws.n_draws, 'draw')}"
    if fit.verdict and not fit.flagged.any():
        # A flag in a draw has met no rival, and the lack of one clears no item.
        text = "The draws give intervals for the reported model. They do not test the verdict."
        return "\n".join([f"{title})", text, *notes])
    lines = [f"{title}, each with its own selection)"]
    if fit.responses.variables:
        lines.append("The draws do not repeat the tests against the variables.")
    if len(shifts):
        formats = {"item": "", "latent_class": "", "group": ""}
        formats |= dict.fromkeys(["shift", "shift_lower", "shift_upper"], "+.3f")
        formats["slope_ratio"] = ".2f"
        headings = {"latent_class": "class", "shift_lower": "2.5%", "shift_upper": "97.5%"}
        formats["flag_rate"], headings["flag_rate"] = ".0%", "flagged in"
        lines.append(text_table(shifts.head(_MOST_ROWS), formats, headings))
    else:
        tested = fit.settings.testable(fit.responses.item_names).any()
        lines.append("No item is flagged in most of the draws." if tested else UNTESTED)
    if len(shifts) > _MOST_ROWS:
        lines.append(f"... and {len(shifts) - _MOST_ROWS:,} more, in bootstrap_dif.csv")
    return "\n".join([*lines, *notes])
