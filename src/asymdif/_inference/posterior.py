"""Each respondent's class probabilities and ability, and how well the classes separate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._base.workers import Workers
from asymdif._model.family import Family
from asymdif._model.quadrature import finer
from asymdif._model.structure import Solution
from asymdif._selection.records import Choice
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import Patterns, distinct_rows

DRAWS_FOR_PERSONS = 125


@dataclass(frozen=True, eq=False)
class Posterior:
    probabilities: Floats  # rows by classes
    ability: Floats
    ability_se: Floats

    @classmethod
    def of(cls, summaries: Floats) -> "Posterior":
        return cls(summaries[:, :-2], summaries[:, -2], summaries[:, -1])

    def reordered(self, solution: Solution, order: Sequence[int]) -> "Posterior":
        """On the ability scale of the new reference class."""
        origin = solution.parameters.origin(order[0])
        unit = np.exp(solution.parameters.log_unit(order[0]))
        return Posterior(
            self.probabilities[:, list(order)],
            (self.ability - origin) / unit,
            self.ability_se / unit,
        )

    def entropy(self, weight: Floats) -> float:
        """Relative entropy: 1 if every class is certain, 0 if all are equally likely."""
        p = self.probabilities
        if p.shape[1] == 1:
            return np.nan
        doubt = -(p * np.log(np.maximum(p, 1e-300))).sum(axis=1)
        return float(1 - np.average(doubt, weights=weight) / np.log(p.shape[1]))

    def mean_posterior(self, weight: Floats) -> Floats:
        """Per class, the mean probability of those assigned to it; NaN if nobody is."""
        n_classes = self.probabilities.shape[1]
        assigned = self.probabilities.argmax(axis=1)
        total = np.bincount(assigned, weight * self.probabilities.max(axis=1), n_classes)
        size = np.bincount(assigned, weight, n_classes)
        return np.divide(total, size, out=np.full(n_classes, np.nan), where=size > 0)


def summarise_patterns(
    patterns: Patterns, family: Family, choice: Choice, workers: Workers
) -> Floats:
    """Averaged over the draws, if there are any."""
    # One grid finer than the fit's, as single rows can lie where the sample as a whole does not.
    engine, solution = Engine(patterns, family, workers), choice.solution
    if choice.draws is None:
        return engine.posterior_summaries(solution.parameters, finer(solution.n_nodes))
    draws = choice.draws.at_most(DRAWS_FOR_PERSONS)
    mean = np.zeros((len(patterns), solution.structure.n_classes + 2))
    for draw in draws:
        own = engine.posterior_summaries(draw, finer(choice.draws.n_nodes))
        own[:, -1] = own[:, -1] ** 2 + own[:, -2] ** 2
        mean += own / len(draws)
    mean[:, -1] = np.sqrt(np.maximum(mean[:, -1] - mean[:, -2] ** 2, 0))
    return mean


def summarise_rows(
    answers: Integers,
    known: Integers | None,
    covariates: Floats | None,
    family: Family,
    choice: Choice,
    workers: Workers,
) -> Floats:
    if not len(answers):
        return np.empty((0, choice.solution.structure.n_classes + 2))
    patterns, place = distinct_rows(answers, known, covariates)
    return summarise_patterns(patterns, family, choice, workers)[place]
