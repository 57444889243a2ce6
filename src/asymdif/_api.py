"""The ways to a Fit: from responses, and from a file."""

import inspect
import textwrap
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import Any, TypeVar

from asymdif import _storage
from asymdif._audit import run_audit, with_audited_effects
from asymdif._base.errors import InputError, listing
from asymdif._base.memory import explaining_memory
from asymdif._fit import Fit
from asymdif._model.bank_table import bank_table
from asymdif._model.links import UNSTATED_LINK
from asymdif._options import (
    AUDIT,
    FIT,
    Form,
    Option,
    checked_options,
    family_of,
    names_of,
    settings_of,
)
from asymdif._responses.columns import Columns
from asymdif._responses.prepare import prepare
from asymdif._responses.r_input import from_r
from asymdif._responses.responses import Responses
from asymdif._responses.scales import Banked
from asymdif._responses.screening import key_doubts, screen
from asymdif._responses.table import as_table
from asymdif._results.analysis import analyse
from asymdif._results.fitted import FittedModel, fitted_model
from asymdif._selection.settings import DEFAULT_CLASS_COUNTS, Settings

_Function = TypeVar("_Function", bound=Callable[..., Fit])
_IN_PYTHON = {
    Form.COLUMN: "A column's name, or one value per row.",
    Form.COLUMNS: "Their names, or a table with the same rows. Text becomes indicators.",
    Form.COLUMN_RANGE: "Names, a range such as 'w1:w80', a wildcard such as 'w*', or a table.",
    Form.ITEM_SETS: "A dict from names to items.",
    Form.ASYMPTOTE: "True estimates one per item, pulled toward a common one, and 'shared' one for "
    "all. A number, or one per item as a list or by name, holds it there.",
    Form.BANK: "A table like `items`, a printed bank or a Fit.",
}


def _documented(table: dict[str, Option]) -> Callable[[_Function], _Function]:
    def document(function: _Function) -> _Function:
        lines = [inspect.getdoc(function) or "", "", "Parameters", "----------"]
        for name, option in table.items():
            form = f"One of {listing(option.choices)}." if option.choices else ""
            text = f"{option.help[0].upper()}{option.help[1:]}. {_IN_PYTHON.get(option.form, form)}"
            lines += [name, textwrap.indent(textwrap.fill(text, 92), "    ")]
        function.__doc__ = "\n".join(lines)
        return function

    return document


@_documented(FIT)
@explaining_memory
def fit(
    responses: Any,
    n_classes: Any = DEFAULT_CLASS_COUNTS,
    *,
    items: Any = None,
    missing: Any = (),
    counts: Any = None,
    weights: Any = None,
    groups: Any = None,
    link: str = UNSTATED_LINK,
    trait: str | None = None,
    slopes: bool = False,
    reference_scale: float | str = "auto",
    anchors: Any = (),
    dif_items: Any = None,
    direction: str = "any",
    selection: str = "pooled",
    penalties: Any = None,
    n_starts: int | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    guessing: Any = False,
    testlets: Any = None,
    item_type: str = "binary",
    reverse: Any = (),
    dif_type: str = "shift",
    covariates: Any = (),
    ability_covariates: Any = (),
    clusters: Any = None,
    strata: Any = None,
    fixed: Any = None,
    fdr: float | None = None,
    scales: Any = None,
    extra_traits: int = 0,
    ceiling: Any = False,
    replicate_weights: Any = None,
    replication: str | None = None,
) -> Fit:
    """Find latent classes, their impact and their DIF items in a table of scored answers.

    `responses` is a DataFrame, 2-D array or dict of columns holding 0, 1 and missing values, or
    with `item_type` whole numbers or ordered categories. An array's items are named 0, 1 and so on.

    An InputError says why the responses or an argument cannot be used.
    """
    options = checked_options(locals(), FIT)
    link = family_of(options).link
    if isinstance(fixed, Fit) and fixed.link != link:
        raise InputError(
            f"The fit given as fixed has the {fixed.link} link, and its values mean something else "
            f"under the {link} link. Pass link={fixed.link!r}."
        )
    columns = _columns(responses, options)
    coded, settings = _prepared(columns, options)
    analysis = analyse(coded, columns.table.index, settings, options["n_jobs"], progress)
    analysis = replace(analysis, key_doubts=key_doubts(columns.table))
    return Fit(FittedModel.selected_by(analysis))


@_documented(AUDIT)
@explaining_memory
def audit(
    responses: Any,
    n_classes: Any = DEFAULT_CLASS_COUNTS,
    *,
    items: Any = None,
    missing: Any = (),
    counts: Any = None,
    weights: Any = None,
    groups: Any = None,
    anchors: Any = (),
    testlets: Any = None,
    item_type: str = "binary",
    reverse: Any = (),
    covariates: Any = (),
    ability_covariates: Any = (),
    clusters: Any = None,
    strata: Any = None,
    fixed: Any = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    fdr: float | None = None,
    scales: Any = None,
    extra_traits: int | str = "auto",
    replicate_weights: Any = None,
    replication: str | None = None,
    against: Any = (),
) -> Fit:
    """Answer the question "is this test fair?", choosing the model as the data require.

    It sets aside flawed items, finds the best account of the answers without DIF, and lets a
    class with DIF stand only if it beats that and every other dull explanation. The result's
    `verdict` is "dif", "no-dif" or "inconclusive", `summary()` gives the grounds, and `baselines`
    the rival explanations. `dif` has rows only when the verdict is "dif". Classes that are in
    question are kept, for `validate`.

    With `against`, every item is tested against every observed variable, and `variable_tests` has
    the results. A hidden class is then looked for beyond them, unless `n_classes` is 1.

    Keep the columns in the order of the test, since testlets that are not declared are looked for
    among adjacent items.
    `covariates` predict ability too, so that one that only goes with ability makes no class.
    With `groups`, the verdict is about those groups and rests on the rows that have a label, unless
    `n_classes` asks for more classes. It then covers slopes too, except in partial-credit items.

    `responses` and the errors are as in `fit`.
    """
    options = checked_options(locals(), AUDIT)
    n_extra = options.pop("extra_traits")
    if fdr is not None:
        options["selection"] = "averaged"
    columns = _columns(responses, options)
    coded, settings = _prepared(columns.also_predicting_ability(), options)
    settings = with_audited_effects(coded, settings)
    flaws = screen(coded, key_doubts(columns.table), settings.family.scales)
    index = columns.table.index
    analysis = run_audit(coded, index, settings, flaws, options["n_jobs"], progress, n_extra)
    return Fit(FittedModel.selected_by(replace(analysis, progress=progress)))


def _columns(responses: Any, options: dict[str, Any]) -> Columns:
    others = {
        name: options[name] for name in names_of(Form.COLUMN, Form.COLUMNS) if name in options
    }
    table = as_table(responses)
    for name in names_of(Form.COLUMN_RANGE):
        others[name] = words = options[name]
        if isinstance(words, str | list | tuple) and all(isinstance(w, str) for w in words):
            from asymdif._reading.roles import pick_among  # the readers are slow to load

            taken = [others[each] for each in names_of(Form.COLUMN)]
            taken = [each for each in taken if isinstance(each, str)]
            others[name] = pick_among(map(str, table.columns), words, name, taken)
    return Columns.of(table, options["items"], **others)


def _prepared(columns: Columns, options: dict[str, Any]) -> tuple[Responses, Settings]:
    fixed, banked = _bank(options["fixed"], options["item_type"], columns)
    coding = {name: options[name] for name in ("missing", "item_type", "reverse", "replication")}
    coded = prepare(columns, banked=banked, **coding)
    return coded, settings_of(options | {"fixed": fixed}, coded, columns.items)


def _bank(fixed: Any, item_type: str, columns: Columns) -> tuple[Any, Banked]:
    """A row per step, and what is known of each item's categories."""
    if isinstance(fixed, Fit):
        known = fitted_model(fixed).responses
        table = fixed.items if fixed.thresholds.empty else fixed.items.merge(fixed.thresholds)
        names = map(str, known.item_names)
        return table, dict(zip(names, known.scales or known.n_steps, strict=True))
    if fixed is None:
        return fixed, {}
    table = bank_table(from_r(fixed), item_type, columns.items)
    return table, Counter(table["item"])


@explaining_memory
def load(path: str | PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` or the command line wrote, in this or any earlier release.

    The file is plain JSON, and nothing in it is run.

    Raises
    ------
    InputError
        If the file is not a saved fit, is cut off or damaged, or needs a newer release.
    """
    return Fit(_storage.load(path))
