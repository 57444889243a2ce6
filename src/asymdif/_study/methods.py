"""The named ways of fitting that a study compares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arguments import one_of, several
from asymdif._base.errors import InputError, listing
from asymdif._options import DATA, FIT, Form, checked_options, names_of, settings_of
from asymdif._responses.columns import Columns
from asymdif._responses.prepare import prepare
from asymdif._selection.settings import SELECTIONS
from asymdif._study.conditions import Condition

# The design describes the data, and the study seeds and runs the fits itself.
_NOT_FOR_A_METHOD = {*DATA, "seed", "n_jobs", "progress"} - {"testlets", "scales"}
FIT_DEFAULTS = {name: each.default for name, each in FIT.items() if name not in _NOT_FOR_A_METHOD}
# An audit chooses its own model, and must find any testlets itself.
_FOR_AN_AUDIT = ("n_classes", "anchors", "extra_traits")
# What a method no longer takes from a fitted model once it states an option of its own.
_OUTDATED_BY = {
    "link": ("trait",),
    "slopes": ("reference_scale",),
    "selection": ("fdr",),
    "dif_items": ("fdr", "anchors"),
    "dif_type": ("direction",),
}
NAMED_METHODS = {
    "default": {},
    **{selection: {"selection": selection} for selection in SELECTIONS},
    "oracle": {},
    "audit": {},
}


@dataclass(frozen=True)
class Method:
    name: str
    options: dict[str, Any]

    @property
    def is_oracle(self) -> bool:
        """Only its name lets a method see the truth, so every row that has seen it says so."""
        return self.name.split()[0] == "oracle"

    def audits(self, condition: Condition) -> bool:
        """The default is a pilot's own analysis, unless it has options that only `fit` takes."""
        repeats = self.name == "default" and self.options.keys() <= set(_FOR_AN_AUDIT)
        pilot = condition.pilot
        return _is_audit(self.name) or bool(repeats and pilot and pilot.audit_options is not None)

    def options_under(self, condition: Condition) -> dict[str, Any]:
        if self.audits(condition):
            own = condition.pilot.audit_options if condition.pilot else None
            return condition.described | (own or {}) | self.options
        inherited = condition.described | (condition.fitted_as or {})
        given = {*self.options, *["dif_items"] * self.is_oracle}
        stale = {"against", *(name for key in given for name in _OUTDATED_BY.get(key, ()))}
        return {
            name: value for name, value in inherited.items() if name not in stale
        } | self.options


def _is_audit(name: str) -> bool:
    return name.split()[0] == "audit"


def checked_methods(
    methods: Any, shared: Mapping[str, Any], conditions: Sequence[Condition]
) -> tuple[Method, ...]:
    """Refuse bad options now, or every replication would fail on them."""
    if not isinstance(methods, Mapping):
        names = [one_of(name, "A method's name", NAMED_METHODS) for name in several(methods)]
        methods = {name: NAMED_METHODS[name] for name in names}
    if not methods:
        raise InputError(f"methods is empty. Give one of {listing(NAMED_METHODS)}, or a dict.")
    checked = tuple(_method(name, options, shared) for name, options in methods.items())
    if all(_is_audit(method.name) for method in checked):
        _check_audit_options(shared)
    for condition in {condition.design: condition for condition in conditions}.values():
        _try_out(checked, condition)
    return checked


def _method(name: Any, own: Any, shared: Mapping[str, Any]) -> Method:
    if not (isinstance(name, str) and name.strip() and isinstance(own, Mapping)):
        raise InputError(
            "methods must map each name to a dict of fit's options, such as "
            f"{{'2PL': {{'link': 'logit', 'slopes': True}}}}; got {name!r}: {own!r}."
        )
    options = {**shared, **own}
    if unknown := [key for key in options if key not in FIT_DEFAULTS]:
        raise InputError(
            f"A study cannot pass {listing(unknown)} to fit. "
            f"A method's options are {listing(FIT_DEFAULTS, len(FIT_DEFAULTS))}. Known groups and "
            "ordered answers go in the design: {'design': 'ratings', 'groups': True}."
        )
    if _is_audit(name):
        _check_audit_options(own)
        options = {key: value for key, value in options.items() if key in _FOR_AN_AUDIT}
    # So that n_classes=2 and n_classes=[2] are the same study.
    options |= {
        key: sorted(_plain(several(options[key])), key=repr)
        for key in names_of(Form.ITEMS, Form.WHOLES, Form.NUMBERS)
        if options.get(key) is not None
    }
    method = Method(name, {key: _plain(value) for key, value in options.items()})
    if method.is_oracle and options.get("dif_items") is not None:
        raise InputError(f"{name!r} is told the true DIF items. Leave its dif_items out.")
    return method


def _check_audit_options(options: Mapping[str, Any]) -> None:
    if refused := [key for key in options if key not in _FOR_AN_AUDIT]:
        raise InputError(
            f"In a study an audit chooses its own model and testlets, and takes only "
            f"{listing(_FOR_AN_AUDIT)}. Leave {listing(refused)} out."
        )


def _plain(value: Any) -> Any:
    """The value in JSON's own types, in which it is saved and compared."""
    if isinstance(value, Mapping | pd.Series):
        return {str(name): _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _try_out(methods: Sequence[Method], condition: Condition) -> None:
    names = list(condition.item_names)
    answers = np.indices((10, len(names))).sum(axis=0) % 2
    responses = prepare(Columns.of(pd.DataFrame(answers, columns=names)))
    for method in methods:
        # A pilot's bank, and an audit's rate, have passed their own checks.
        passed = ["fixed", *["fdr"] * method.audits(condition)]
        options = method.options_under(condition) | dict.fromkeys(passed)
        try:
            settings_of(checked_options(options), responses, names)
        except InputError as error:
            raise InputError(
                f"Method {method.name!r} on design {condition.design!r}: {error}"
            ) from error
