"""The main job: from responses to a Fit."""

from typing import Any

import pandas as pd

from asymdif._arguments import flag, thread_count
from asymdif._model.family import Family
from asymdif._model.settings import DEFAULT_CLASS_COUNTS, Settings, checked_settings
from asymdif._progress import Progress
from asymdif._responses.responses import Responses, prepare
from asymdif._results.analysis import Analysis
from asymdif._results.fit import Fit
from asymdif._selection.identification import feasible
from asymdif._selection.search import STAGES_PER_COUNT, Search
from asymdif._solver.patterns import merge
from asymdif._workers import Workers


def fit(
    responses: Any,
    n_classes: Any = DEFAULT_CLASS_COUNTS,
    *,
    items: Any = None,
    missing: Any = (),
    counts: Any = None,
    weights: Any = None,
    groups: Any = None,
    link: str = "cll",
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
) -> Fit:
    """Find latent classes, their impact and their DIF items in a table of scored answers.

    Parameters
    ----------
    responses
        A DataFrame, 2-D array or dict of columns holding 0, 1 and missing values.
        An array's items are named 0, 1, 2 and so on.
    n_classes
        One class count, or several for BIC to choose from.
    items
        The columns that are items. By default, all that no other argument names.
    missing
        Further codes that mean "no answer", such as 9.
    counts, weights, groups
        Frequency weights, sampling weights and known class labels: each a column name or one
        value per row. Rows without a label stay latent.
    link, trait
        "cll", "nll", "logit" or "probit"; and "gumbel", "reverse-gumbel" or "normal",
        by default the link's partner.
    slopes
        Whether each item has a slope of its own.
    reference_scale
        The scale of class 0: a number (1 is the paper's model), "free", or "auto" to let BIC
        choose between 1 and free.
    anchors
        Items held free of DIF.
    dif_items
        Exactly these items shift, and nothing is selected.
    direction
        "any", or "harder" or "easier": the sign that shifts may take.
    selection
        "lasso" is the paper's procedure. "stepwise" goes on from it while BIC falls.
        "pooled" then averages over sets of shifts, and gives each item a probability of DIF.
    penalties
        The lasso's grid, against the total log-likelihood. By default it comes from the data.
    n_starts, seed
        How many starts each class count gets, and the seed that they are drawn from.
    n_jobs
        Threads to use; by default, one per core. The result does not depend on it.
    progress
        Whether to show a progress bar. By default, on long fits in a terminal or notebook.

    Raises
    ------
    InputError
        If the responses or an argument cannot be used.
    """
    family = Family.checked(link, trait, slopes)
    n_jobs = thread_count(n_jobs)
    progress = None if progress is None else flag(progress, "progress")
    coded, index = prepare(
        responses, items=items, missing=missing, counts=counts, weights=weights, groups=groups
    )
    settings = checked_settings(
        coded,
        n_classes=n_classes,
        family=family,
        reference_scale=reference_scale,
        anchors=anchors,
        dif_items=dif_items,
        direction=direction,
        selection=selection,
        penalties=penalties,
        n_starts=n_starts,
        seed=seed,
    )
    return analyse(coded, index, settings, n_jobs, progress)


def analyse(
    responses: Responses,
    index: pd.Index,
    settings: Settings,
    n_jobs: int | None = 1,
    progress: bool | None = False,
) -> Fit:
    """Fit responses that are already coded."""
    settings, notes = feasible(responses, settings)
    merged = merge(responses)
    stages = STAGES_PER_COUNT * len(settings.n_classes)
    with Workers(n_jobs) as workers, Progress(stages, "Fitting", progress) as bar:
        choices, selected = Search(responses, merged[0], settings, workers, bar).run()
    analysis = Analysis(responses, index.copy(), settings, choices, selected, notes, n_jobs)
    vars(analysis)["merged"] = merged
    return Fit(analysis, tuple(range(selected)))
