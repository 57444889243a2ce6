"""Whether two fits are of the same data, or of different people."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asymdif._base.errors import InputError, listing
from asymdif._results.fitted import FittedModel
from asymdif._solver.patterns import Patterns, merge

_BY_CHANCE = 1e-7


def check_same_data(fits: Sequence[FittedModel]) -> None:
    for number, other in enumerate(fits[1:], start=2):
        if found := difference(fits[0], other):
            raise InputError(
                f"Fits 1 and {number} are of different data: {found}. Their likelihoods "
                "cannot be compared. Fit each model to the same responses, weights and groups."
            )


def difference(first: FittedModel, second: FittedModel) -> str | None:
    """What sets the data of two fits apart, if anything does."""
    ours, theirs = first.responses, second.responses
    if unshared := set(ours.item_names) ^ set(theirs.item_names):
        return f"only one of them has item {listing(sorted(unshared, key=str))}"
    if ours.n_respondents != theirs.n_respondents:
        return f"they have {ours.n_respondents:,} and {theirs.n_respondents:,} respondents"
    if set(map(str, ours.group_labels)) != set(map(str, theirs.group_labels)):
        return "their known groups differ"
    a, b = _patterns_like(first, first), _patterns_like(second, first)
    same_rows = np.array_equal(a.answers, b.answers) and np.array_equal(a.known, b.known)
    if same_rows and np.allclose(a.weight, b.weight, rtol=1e-7, atol=0):
        return None
    suspects = ["answers"] + [
        argument
        for argument, field in (("counts", "counts"), ("weights", "weights"), ("groups", "known"))
        if getattr(ours, field) is not None or getattr(theirs, field) is not None
    ]
    return f"their {' or '.join(suspects)} differ"


def _patterns_like(fit: FittedModel, model: FittedModel) -> Patterns:
    """The fit's distinct rows, with the items in the other's order."""
    responses, item_names = fit.responses, model.responses.item_names
    if responses.item_names == item_names and responses.covariates is None:
        return fit.analysis.patterns
    place = {name: j for j, name in enumerate(responses.item_names)}
    answers = responses.answers.take([place[name] for name in item_names], axis=1)
    return merge(replace(responses, answers=answers, item_names=item_names, covariates=None))[0]


def share_people(first: FittedModel, second: FittedModel) -> bool:
    """Whether their patterns on the common items agree more closely than two samples' could."""
    from scipy.special import chdtr  # slow to load

    both, tables = (first.responses, second.responses), []
    common = sorted(set(map(str, both[0].item_names)) & set(map(str, both[1].item_names)))
    for each in both:
        place = {str(name): j for j, name in enumerate(each.item_names)}
        tables.append(each.turn(each.answers.copy())[:, [place[name] for name in common]])
    aligned = np.array_equal(both[0].frequency, both[1].frequency)
    if aligned and np.equal(*tables).all(axis=0).mean() > 0.5:
        return True  # with a few items scored or named in another way
    answers = np.ascontiguousarray(np.vstack(tables))
    rows = answers.view(f"V{answers.itemsize * len(common)}").ravel()
    kinds, places = np.unique(rows, return_inverse=True)
    ours, theirs = (
        np.bincount(own, each.frequency, len(kinds))
        for own, each in zip(np.split(places, [len(tables[0])]), both, strict=True)
    )
    total, share = ours + theirs, ours.sum() / (ours.sum() + theirs.sum())
    x2 = ((ours - share * total) ** 2 / total.clip(1)).sum() / (share * (1 - share))
    # With few patterns, chance can give a tie.
    return bool(chdtr(np.count_nonzero(total) - 1, x2 + 1) < _BY_CHANCE)
