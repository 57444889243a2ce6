"""Draw a sample again, as it was drawn: with the rows of the pool that it took."""

from dataclasses import replace

import numpy as np

from asymdif._base.arrays import Integers
from asymdif._responses.responses import Responses


def at_random(pool: Responses, random: np.random.Generator) -> tuple[Responses, Integers]:
    times = random.multinomial(pool.n_respondents, pool.frequency / pool.frequency.sum())
    taken = np.flatnonzero(times)
    return pool.of_rows(taken, times[taken]), taken


def by_design(pool: Responses, random: np.random.Generator) -> tuple[Responses, Integers]:
    """Rao and Wu's bootstrap: n - 1 of each stratum's n units, weighted up to n.

    Drawing all n would halve the variance of a design with two clusters per stratum.
    """
    assert pool.survey is not None
    rows, unit, stratum, copies = pool.survey.units(pool.frequency)
    sizes, times = np.bincount(stratum, copies), np.zeros(len(stratum), np.int64)
    for own in np.split(np.argsort(stratum, kind="stable"), np.bincount(stratum).cumsum()[:-1]):
        if len(own):
            times[own] = random.multinomial(
                int(copies[own].sum()) - 1, copies[own] / copies[own].sum()
            )
    if pool.survey.cluster is None:
        taken = rows[times > 0]
        drawn = pool.of_rows(taken, times[times > 0])
    else:
        # A cluster that is drawn twice counts as two.
        taken, copy = np.repeat(rows, times[unit]), _ranks(times[unit])
        drawn = pool.of_rows(taken, pool.frequency[taken])
        cluster = np.repeat((times.cumsum() - times)[unit], times[unit]) + copy
        drawn = replace(drawn, survey=replace(pool.survey.of_rows(taken), cluster=cluster))
    raised = (sizes / np.maximum(sizes - 1, 1))[pool.survey.stratum[taken]]
    weights = raised if drawn.weights is None else raised * drawn.weights
    return replace(drawn, weights=weights), taken


def _ranks(times: Integers) -> Integers:
    """0, 1, 2 and so on within each run of an array repeated so many times."""
    return np.arange(times.sum()) - np.repeat(times.cumsum() - times, times)
