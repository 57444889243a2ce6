"""Finding items whose key looks wrong, which takes the raw choices."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from asymdif._base.arrays import Flags, Floats
from asymdif._reading.cells import as_text, meaning
from asymdif._reading.scoring import Choices, Key
from asymdif._reading.table import Column, Table
from asymdif._reading.values import Values
from asymdif._responses.screening import KeyNote

# More rows than this add time, and no wrong key that matters.
_MOST_ROWS = 50_000
# With fewer people behind it, a choice's mean score is too far from normal to be tested.
_FEWEST_CHOOSERS = 10
# With fewer items, the score on the others says too little about who is able.
_FEWEST_ITEMS = 4
# The share of people who count as the ablest: the classical upper group, rounded.
_ABLEST = 0.25
# The chance of any false doubt in a test, if no wrong choice went with ability either way.
# Wrong choices in fact draw the less able, so the true rate is far lower.
_ERROR_RATE = 0.01
# Standard errors by which the ablest must favour the rival over the key.
_CLEAR_PREFERENCE = 2.0


def doubt_key(table: Table, key: Key, scored: Mapping[str, Values]) -> list[KeyNote]:
    """A note for each item on which the abler people prefer another choice to the keyed one."""
    if len(scored) < _FEWEST_ITEMS:
        return []
    n_rows = len(next(iter(scored.values())))
    rows: np.ndarray | slice = slice(None)
    if n_rows > _MOST_ROWS:
        # Even steps could keep landing on the same booklet.
        rows = np.sort(np.random.default_rng(0).choice(n_rows, _MOST_ROWS, replace=False))
    total, length = np.zeros((2, min(n_rows, _MOST_ROWS)))
    for scores in scored.values():
        residuals, answered = _residuals(scores[rows])
        total += residuals
        length += answered
    notes = []
    for name, scores in scored.items():
        residuals, answered = _residuals(scores[rows])
        usable = answered & (length > 1)
        rest = (total - residuals)[usable] / np.sqrt(length[usable] - 1)
        column = table.columns[name]
        chosen = Column(column.codes[rows][usable], column.texts)
        detail = _doubt_item(name, chosen, key[name], rest, _ERROR_RATE / len(scored))
        if detail:
            n_right = int(pd.Series(scores).sum())
            notes.append(KeyNote(item=name, detail=detail, n_rows=n_rows, n_right=n_right))
    return notes


def _residuals(scores: Values) -> tuple[Floats, Flags]:
    """Scores less their mean, so that an easy booklet is no advantage; and who answered."""
    answered = ~pd.isna(scores)
    right = scores if isinstance(scores, np.ndarray) else scores.to_numpy(np.int8, na_value=0)
    return (right - right.sum() / max(answered.sum(), 1)) * answered, answered


def _doubt_item(
    name: str, chosen: Column, correct: Choices, rest: Floats, error_rate: float
) -> str | None:
    n = len(rest)
    # Equal scores keep a trace of spread, from rounding.
    if n < 2 * _FEWEST_CHOOSERS or rest.std() < 1e-6:
        return None
    rest = (rest - rest.mean()) / rest.std()
    choice, labels = _merge_spellings(chosen, correct)
    sizes = np.bincount(choice, minlength=len(labels))
    means = np.bincount(choice, rest, len(labels)) / np.maximum(sizes, 1)
    evidence = means * np.sqrt(sizes * n / np.maximum(n - sizes, 1))
    needed = -NormalDist().inv_cdf(error_rate / len(labels))
    # A wrong choice can be popular on a hard item, but it does not draw the abler people.
    draws_the_able = (sizes >= _FEWEST_CHOOSERS) & (evidence > needed) & (means > means[0])
    if not draws_the_able.any():
        return None
    ablest = np.bincount(choice[rest >= np.quantile(rest, 1 - _ABLEST)], minlength=len(labels))
    rival = int(np.argmax(np.where(draws_the_able, ablest, -1)))
    if ablest[rival] - ablest[0] <= _CLEAR_PREFERENCE * np.sqrt(ablest[rival] + ablest[0]):
        return None
    shares = ablest / ablest.sum()
    return (
        f"The key for item {name!r} may be wrong: the abler people prefer choice {labels[rival]}, "
        f"which {shares[rival]:.0%} of the top quarter on the other items gave, against "
        f"{shares[0]:.0%} for the keyed {labels[0]}. Check the key, and score the item again if "
        f"{labels[rival]} is right."
    )


def _merge_spellings(chosen: Column, correct: Choices) -> tuple[np.ndarray, list[str]]:
    """Number the choices, with 0 for every keyed one, and give each a label."""
    numbers = dict.fromkeys(correct, 0)
    labels = [" or ".join(sorted(map(_label, correct)))]
    recoded = np.zeros(len(chosen.texts), np.intp)
    for code in np.flatnonzero(np.bincount(chosen.codes)):
        answer = meaning(chosen.texts[code])
        if answer not in numbers:
            numbers[answer] = len(labels)
            labels.append(_label(answer))
        recoded[code] = numbers[answer]
    return recoded[chosen.codes], labels


def _label(answer: float | str) -> str:
    if not isinstance(answer, str):
        return as_text(answer)
    return answer.upper() if len(answer) == 1 else repr(answer)
