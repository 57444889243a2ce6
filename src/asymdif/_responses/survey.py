"""The sampling design: clusters of respondents drawn within strata, or replicate weights."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asymdif._base.arrays import Floats, Integers, Label
from asymdif._base.errors import InputError, counted, listing
from asymdif._responses.coding import code_amounts, code_labels
from asymdif._responses.strays import label_doubts

_FEW_CLUSTERS = 30
REPLICATIONS = {
    "jk2": "paired jackknife",
    "jk1": "delete-one jackknife",
    "brr": "balanced repeated replication",
    "fay": "Fay's balanced repeated replication",
}
# Under a wrong method the variance is off by a factor of 2 or more. Adjustments for nonresponse
# move it far less.
_MOST_MISFIT = 1.5
_ZONES = (
    "For the zones of TIMSS or PIRLS, give JKZONE as strata and JKREP as clusters instead, which "
    "is their jackknife."
)


@dataclass(frozen=True, eq=False)
class Replicates:
    """A total's variance is `scale` times the sum of its squared changes under the replicates."""

    factors: NDArray[np.float32]  # clusters by replicates: the replicate weight over the full one
    method: str
    scale: float
    columns: tuple[Label, ...]  # empty if they were not columns of the responses

    def changes(self, clusters: Integers) -> Floats:
        """Scaled, so that their products sum to the covariance of the clusters' factors."""
        return (self.factors[clusters].astype(float) - 1) * np.sqrt(self.scale)


@dataclass(frozen=True, eq=False)
class Survey:
    stratum: Integers  # per row; each has two or more units
    cluster: Integers | None  # per row, and within one stratum. Without, people are the units
    cluster_column: Label | None = None
    stratum_column: Label | None = None
    stratified: bool = False
    notes: tuple[str, ...] = ()
    replicates: Replicates | None = None  # a cluster is then the rows that they all treat alike

    def of_rows(self, rows: Any) -> "Survey":
        cluster = None if self.cluster is None else self.cluster[rows]
        return replace(self, stratum=self.stratum[rows], cluster=cluster)

    def units(self, frequency: Floats) -> tuple[Integers, Integers, Integers, Floats]:
        """The rows that count and the unit of each; then each unit's stratum and its copies."""
        rows = np.flatnonzero(frequency)
        if self.cluster is None:
            return rows, np.arange(len(rows)), self.stratum[rows], frequency[rows]
        _, first, unit = np.unique(self.cluster[rows], return_index=True, return_inverse=True)
        return rows, unit, self.stratum[rows[first]], np.ones(len(first))


Given = tuple[pd.Series, Label | None] | None


def code_survey(clusters: Given, strata: Given, frequency: Floats) -> Survey | None:
    if clusters is None and strata is None:
        return None
    stratum: Integers
    stratum, names = np.zeros(len(frequency), np.int32), list[Label]([""])
    if strata is not None:
        stratum, names = _complete(strata[0], "strata", frequency)
    cluster, notes = None, list(label_doubts(names, "strata"))
    if clusters is not None:
        # Surveys often number their clusters afresh in each stratum.
        within, labels = _complete(clusters[0], "clusters", frequency)
        notes += label_doubts(labels, "clusters")
        pairs = stratum.astype(np.int64) * len(labels) + within
        cluster = np.unique(pairs, return_inverse=True)[1].astype(np.int32)
    cluster_column, stratum_column = (given[1] if given else None for given in (clusters, strata))
    survey = Survey(stratum, cluster, cluster_column, stratum_column, strata is not None)
    *_, of_unit, copies = survey.units(frequency)
    sizes, noun = np.bincount(of_unit, copies, len(names)), "cluster" if clusters else "respondent"
    if sizes.sum() < 2:
        raise InputError(f"The design has one {noun}, which shows no variation. Leave it out.")
    if len(lonely := np.flatnonzero(sizes == 1)):
        # Collapsing errs on the side of wider intervals.
        host = lonely[0] if len(lonely) > 1 else np.where(sizes > 1, sizes, np.inf).argmin()
        stratum = np.where(np.isin(stratum, lonely), host, stratum).astype(np.int32)
        notes.append(
            f"A stratum with one {noun} shows no variation, so "
            f"{listing([names[h] for h in lonely])} "
            + ("were merged into one." if len(lonely) > 1 else f"was merged with {names[host]!r}.")
        )
    if clusters and sizes.sum() - (sizes > 0).sum() < _FEW_CLUSTERS - 1:
        among = f" in {(sizes > 0).sum()} strata" * int((sizes > 0).sum() > 1)
        notes.append(
            f"With only {counted(int(sizes.sum()), 'cluster')}{among}, standard errors are rough, "
            "and intervals tend to be too short."
        )
    return replace(survey, stratum=stratum, notes=tuple(notes))


def code_replicates(
    given: Mapping[Label, pd.Series],
    columns: tuple[Label, ...],
    method: str | None,
    weights: Floats | None,
    frequency: Floats,
) -> Survey:
    if len(given) < 2:
        raise InputError(
            "replication needs replicate_weights, with a column for each of two or more "
            f"replicates. {_ZONES}"
        )
    if method is None:
        raise InputError(
            "replicate_weights needs replication, which says how they were made: 'fay' in PISA, "
            f"'jk2' in TIMSS and PIRLS, 'jk1' or 'brr'. {_ZONES}"
        )
    used, factors = frequency > 0, np.ones((len(frequency), len(given)), np.float32)
    for r, (name, column) in enumerate(given.items()):
        own = code_amounts(column, f"weights in replicate {name!r}")
        factors[used, r] = np.minimum(own[used] / (1 if weights is None else weights[used]), 1e9)
    _, first, cluster = np.unique(
        factors.view(f"V{factors[0].nbytes}").ravel(), return_index=True, return_inverse=True
    )
    squares = np.median(np.square(factors[used] - 1).sum(axis=1, dtype=float))
    replicates = Replicates(factors[first], method, _scale(method, len(given), squares), columns)
    notes = (
        f"With only {len(given)} replicate weights, standard errors are rough, and intervals tend "
        "to be too short.",
    ) * (len(given) < _FEW_CLUSTERS - 1)
    stratum = np.zeros(len(frequency), np.int32)
    return Survey(stratum, cluster.astype(np.int32), notes=notes, replicates=replicates)


def _scale(method: str, n: int, squares: float) -> float:
    """Under every method, a typical row's squared changes of weight sum to 1 over the scale.

    That gives Fay's coefficient, shows whether each zone is used twice, and catches a wrong method.
    """
    fay = round(1 - np.sqrt(squares / n), 2)
    fay = 0.5 if abs(fay - 0.5) < 0.045 else np.clip(fay, 0, 0.75)  # adjustments blur the usual one
    scales = {
        "jk2": 0.5 if squares > _MOST_MISFIT else 1.0,
        "jk1": (n - 1) / n,
        "brr": 1 / n,
        "fay": 1 / (n * (1 - fay) ** 2),
    }
    if 1 / _MOST_MISFIT < scales[method] * squares < _MOST_MISFIT:
        return float(scales[method])
    raise InputError(
        f"replicate_weights do not look like {n} weights of {method!r} replication, and would give "
        f"standard errors about {np.sqrt(scales[method] * squares):.2g} times the right ones. "
        "Check replication, that every replicate is named, and that weights is the full weight "
        f"that they vary. {_ZONES}"
    )


def _complete(labels: pd.Series, argument: str, frequency: Floats) -> tuple[Integers, list[Label]]:
    places, names = code_labels(labels)
    if len(gaps := np.flatnonzero((places < 0) & (frequency > 0))):
        raise InputError(
            f"{argument} has no label in {counted(len(gaps), 'row')}, first in row {gaps[0] + 1} "
            "(counting from 1). Give every respondent one, or remove those rows."
        )
    return np.maximum(places, 0), names
