"""A fit as the truth of a study: people like its own give new answers."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arrays import Floats, Integers
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._options import FIT, arguments_of
from asymdif._responses.covariates import TARGETS
from asymdif._responses.responses import Responses
from asymdif._results.fitted import FittedModel
from asymdif._rivals.models import with_classes
from asymdif._rivals.testlets import declared_only
from asymdif._simulation.truth import Simulation, trait_tables, truth_tables
from asymdif._study.variables import VariableEffect, impact_of, variable_effects

_MOST_ROWS = 50_000  # which travel to a worker with every task
_CELLS_PER_PASS = 1_000_000
# A study seeds its own fits, penalties depend on the sample size, and given items test nothing.
_NOT_REPEATED = ("seed", "penalties", "dif_items")
_OF_THE_DATA = ("item_type", "scales", "fixed")


@dataclass(frozen=True, eq=False)
class Pilot:
    family: Family
    values: Parameters
    people: Responses
    membership: Floats  # rows by classes
    shares: Floats  # of the classes, to which that membership adds up
    impact: Floats  # rows by traits: what the variables add to ability, in sds of its class
    effects: tuple[VariableEffect, ...]
    keeps_blanks: bool
    fit_options: dict[str, Any]
    audit_options: dict[str, Any] | None  # None if the pilot is a plain fit

    @classmethod
    def of(cls, fit: FittedModel, n_classes: int, design: Mapping[str, Any]) -> "Pilot":
        """With the changes that the `design` makes beyond items and classes."""
        responses, values = fit.responses, fit.parameters.copy()
        rows = np.flatnonzero(responses.informative)
        if len(rows) > _MOST_ROWS:
            rows = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
        membership, shares = fit.posterior.probabilities[rows], values.proportion
        fit_options, audit_options = _analyses(fit)
        if n_classes != fit.n_classes:
            values = with_classes(values, fit.family, [0] * n_classes)
            membership, shares = np.ones((len(rows), n_classes)), np.ones(n_classes)
            for options in filter(None, (fit_options, audit_options)):
                del options["n_classes"]
        if design.keys() & {"shifts", "shift_range", "n_easier"}:
            values.effects[:] = 0
        return cls(
            fit.family,
            values,
            replace(responses.of_rows(rows, responses.frequency[rows]), left_out_points={}),
            membership,
            shares,
            impact_of(fit)[rows],
            variable_effects(fit, design.get("variable_effects")),
            "missing_rate" not in design,
            fit_options,
            audit_options,
        )

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Of what is given or stored, so that a saved fit plans the same study on any machine."""
        people = self.people
        given = [people.answers, people.counts, people.weights, people.known]
        given += [each.cells for each in people.variables]
        rounded = (np.round(np.asarray(each, "<f8"), 6) + 0.0 for each in given if each is not None)
        return {
            "people": hashlib.sha256(b"".join(each.tobytes() for each in rounded)).hexdigest(),
            "parameters": self.values.vector.round(9).tolist(),
            "variable_effects": [each.stated for each in self.effects],
            "blanks": self.keeps_blanks,
            "audit": self.audit_options,
        }

    @cached_property
    def _background(self) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The columns beside the items, and the arguments that name them."""
        people, columns = self.people, dict[str, Any]()
        arguments: dict[str, Any] = {}

        def add(name: Any, values: Any) -> str:
            name = _unused(str(name), {*map(str, people.item_names), *columns})
            columns[name] = values
            return name

        for each in people.variables:
            values: Any = pd.Categorical.from_codes(each.cells, each.labels)
            if each.positions is not None:
                values = np.append(each.positions, np.nan)[each.cells]
            arguments.setdefault("against", []).append(add(each.name, values))
        if people.known is not None:
            labels = np.array([*people.group_labels, None], object)
            arguments["groups"] = add(people.group_column or "group", labels[people.known])
        if people.weights is not None:
            arguments["weights"] = add(people.weight_column or "weight", people.weights)
        if people.covariates:
            argument_of, names = {target: name for name, target in TARGETS.items()}, {}
            for term, values in zip(
                people.covariates.terms, people.covariates.values.T, strict=True
            ):
                if term.name not in names:
                    names[term.name] = add(term.name, values)
                arguments.setdefault(argument_of[term.target], []).append(names[term.name])
        if columns:
            arguments["items"] = list(people.item_names)
        return pd.DataFrame(columns), arguments

    @property
    def described(self) -> dict[str, Any]:
        """What any method must be told of the data."""
        of_items = {
            name: self.fit_options[name] for name in _OF_THE_DATA if name in self.fit_options
        }
        return self._background[1] | of_items

    def simulate(
        self, stated: dict[str, Any], n_respondents: int, missing_rate: float, seed: int
    ) -> Simulation:
        """`stated` has the items' and classes' quantities, as `Family.parameters` names them."""
        random, family, values = np.random.default_rng(seed), self.family, self.values.copy()
        values.threshold[:], values.slope[:] = (
            stated["slope"] * stated["difficulty"],
            stated["slope"],
        )
        values.shift[:], values.location[:] = stated["shift"], stated["location"]
        values.log_scale[:] = np.log(stated["scale"])
        chance = (
            self.people.frequency[:, None] * self.membership * stated["proportion"] / self.shares
        )
        drawn = random.choice(chance.size, n_respondents, p=chance.ravel() / chance.sum())
        rows, classes = np.divmod(drawn, values.n_classes)
        ability = self._ability(values, rows, classes, random)

        answers = np.empty((n_respondents, values.n_items), np.int8)
        step = max(1, _CELLS_PER_PASS // values.n_items)
        for part in (slice(first, first + step) for first in range(0, n_respondents, step)):
            z = family.drawn_predictor(values, classes[part], ability[part], random)
            for each in self.effects:
                z[:, each.item] -= each.on(z[:, each.item], self.people, rows[part])
            answers[part] = family.items.draw(values, classes[part], z, random)
        blank = self.people.answers[rows] < 0
        if not self.keeps_blanks:
            blank = random.random(answers.shape) < missing_rate
        names = np.array(self.people.item_names, object)
        table = pd.DataFrame(answers, columns=names)
        table = table.astype(np.float32).mask(blank) if blank.any() else table
        if len((background := self._background[0]).columns):
            table = table.join(background.iloc[rows].reset_index(drop=True))
        correlations = family.scales.correlations(values) if family.scales else np.ones((1, 1))
        return Simulation(
            table,
            **trait_tables(family, values, correlations, names, classes, ability),
            **truth_tables(family, values, stated, {}, names),
        )

    def _ability(
        self, values: Parameters, rows: Integers, classes: Integers, random: np.random.Generator
    ) -> Floats:
        """The variables take their share of each class's variance, and add none."""
        population, trait = self.family.population, self.family.population.distribution
        ability = population.draw(values, classes, random, self.people.covariates_of(rows))
        scale = np.exp(values.log_scales).T[classes]
        mean = values.locations.T[classes] + trait.mean * scale
        explained = np.average(self.impact**2, axis=0, weights=self.people.row_weight)
        rest = np.sqrt((1 - explained).clip(0.1)) * (ability - mean)
        return mean + rest + trait.sd * scale * self.impact[rows]


def _unused(name: str, taken: Collection[str]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def _analyses(fit: FittedModel) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The arguments with which `fit` repeats the model, and `audit` the audit."""
    stated = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in arguments_of(fit.settings).items()
        if name in FIT and name not in _NOT_REPEATED
    }
    stated["anchors"] = [name for name in stated["anchors"] if name in fit.responses.item_names]
    stated["n_classes"] = list(fit.verdict.n_classes if fit.verdict else fit.settings.n_classes)
    if fit.verdict is None:
        return stated, None
    declared = declared_only(fit.family).arguments()
    audit: dict[str, Any] = {
        **{name: stated[name] for name in ("n_classes", "anchors", "fdr") if name in stated},
        "testlets": declared.get("testlets"),
        "extra_traits": fit.verdict.extra_traits,
    }
    return stated, {name: value for name, value in audit.items() if value is not None}
