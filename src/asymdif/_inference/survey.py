"""Design-based variances: of totals over the respondents, and of the model's scores."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._base.workers import Workers
from asymdif._kernels import Likelihood, score_totals
from asymdif._model.family import Family
from asymdif._responses.responses import Responses
from asymdif._selection.dimensions import one_class_fit
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import Patterns

_CELLS_PER_PASS = 4_000_000
_MOST_COMPARED_ITEMS = 300
_RIDGE = 1e-6
# A smaller design effect of weights is within BIC's margin, so released fits keep their numbers.
_MILD_WEIGHTS = 1.15
# From rows, the unit of each counting from 0, and the number of units.
Totals = Callable[[Integers, Integers, int], Floats]


def design_effect(
    responses: Responses, merged: tuple[Patterns, Integers], family: Family, workers: Workers
) -> float:
    """What the evidence for a class or an effect is divided by: the survey's own, or Kish's."""
    patterns, places = merged
    if responses.survey:
        return SurveyRows(responses, places).design_effect(patterns, family, workers)
    if patterns.squared_weight is None:
        return 1.0
    kish = float(patterns.squared_weight.sum()) / patterns.n_respondents
    return kish if kish >= _MILD_WEIGHTS else 1.0


def variance_of_total(responses: Responses, values: Floats) -> Floats:
    """The covariance of `row_weight @ values`, for centred values as rows by columns.

    It follows any weights, clusters, strata or replicate weights. Give casewise scores for the
    middle of a sandwich. Its rank is at most the number of clusters or of replicates.
    """
    weighted = responses.row_weight[:, None] * values
    if responses.survey is None:
        used = responses.informative
        return (weighted[used].T / responses.frequency[used]) @ weighted[used]

    def totals(rows: Integers, unit: Integers, n_units: int) -> Floats:
        return np.column_stack([np.bincount(unit, each, n_units) for each in weighted[rows].T])

    return _between_units(responses, totals, values.shape[1])


def _between_units(responses: Responses, totals: Totals, size: int) -> Floats:
    """Over any replicates, or else as if each stratum's units were drawn with replacement."""
    survey = responses.survey
    assert survey is not None
    rows, unit, stratum, copies = survey.units(responses.frequency)
    passes = _unit_totals(rows, unit, totals, max(1, _CELLS_PER_PASS // size))
    if survey.replicates and survey.cluster is not None:
        cluster = np.unique(survey.cluster[rows])
        changes = sum(survey.replicates.changes(cluster[units]).T @ own for units, own in passes)
        return np.transpose(changes) @ changes
    n_units = np.bincount(stratum, copies)
    factor = n_units / np.maximum(n_units - 1, 1)
    products, sums = np.zeros((size, size)), np.zeros((len(n_units), size))
    for units, own in passes:
        products += (own.T * (factor[stratum[units]] / copies[units])) @ own
        np.add.at(sums, stratum[units], own)
    return products - (sums.T * (factor / np.maximum(n_units, 1))) @ sums


def _unit_totals(
    rows: Integers, unit: Integers, totals: Totals, step: int
) -> Iterator[tuple[slice, Floats]]:
    """So many units at a time, with their totals."""
    order, n_units = np.argsort(unit, kind="stable"), int(unit.max()) + 1
    rows, unit = rows[order], unit[order]
    for first in range(0, n_units, step):
        end = min(first + step, n_units)
        some = slice(*np.searchsorted(unit, [first, end]))
        yield slice(first, end), totals(rows[some], unit[some] - first, end - first)


@dataclass(frozen=True, eq=False)
class SurveyRows:
    """Responses with a sampling design, and each row's place among their patterns."""

    responses: Responses
    places: Integers

    def score_variance(self, model: Likelihood, columns: Integers) -> Floats:
        """At the model's last E-step."""

        def totals(rows: Integers, unit: Integers, n_units: int) -> Floats:
            order = np.argsort(self.places[rows], kind="stable")  # like patterns share their nodes
            rows, unit = rows[order], unit[order].astype(np.int32)
            members = self.places[rows].astype(np.int32), self.responses.row_weight[rows], unit
            return score_totals(model, columns, *members, n_units)

        return _between_units(self.responses, totals, len(columns))

    def design_effect(self, patterns: Patterns, family: Family, workers: Workers) -> float:
        """How many times more the items' difficulties vary against each other than they would in
        a simple random sample. DIF is such a contrast, so clusters that differ in ability alone
        cost nothing."""
        family = replace(family, testlets=None)
        engine = Engine(patterns.unlabelled(), family, workers)
        pilot = one_class_fit(engine, family.unit)
        values, n_items = pilot.parameters, patterns.n_items
        items = np.unique(np.linspace(0, n_items - 1, _MOST_COMPARED_ITEMS).round().astype(int))
        model, columns = (
            engine.likelihood(values, pilot.n_nodes),
            values.layout.indices("threshold")[items],
        )
        model.evaluate(values.vector, False)
        simple, actual = engine.score_products(model, columns), self.score_variance(model, columns)
        ratios = np.linalg.solve(simple + _RIDGE * np.eye(len(items)), actual)
        ability = values.slope[items]
        of_ability = (ability @ actual @ ability) / (ability @ simple @ ability)
        return max(1.0, float(np.trace(ratios) - of_ability) / max(len(items) - 1, 1))


def variance_of_totals(responses: Responses, rows: Integers, influence: Floats) -> Floats:
    """Per column of `influence`, which has a line for each of these rows. The others add zero."""
    values = np.zeros((len(responses.answers), influence.shape[1]))
    values[rows] = influence - np.average(influence, axis=0, weights=responses.row_weight[rows])
    return np.maximum(variance_of_total(responses, values).diagonal(), 0)
