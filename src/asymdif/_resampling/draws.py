"""What the bootstrap and the class-count test share: seeds, refits and the record of failures."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from asymdif._base.arguments import whole_number
from asymdif._base.errors import InputError
from asymdif._base.executors import run_tasks
from asymdif._responses.responses import Responses
from asymdif._results.analysis import FIT_FAILURES, analyse
from asymdif._results.fitted import FittedModel
from asymdif._selection.settings import Settings

Outcome = TypeVar("Outcome")

MOST_DRAWS = 1_000_000


@dataclass(frozen=True)
class Failure:
    error: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Drawn:
    """A result that rests on draws. `draws` has a row for each, failed ones included."""

    draws: pd.DataFrame
    warnings: list[str]

    @property
    def n_draws(self) -> int:
        return len(self.draws)

    @property
    def n_failed(self) -> int:
        return int(self.draws["failed"].sum())


def checked_draws(n_draws: Any, seed: Any) -> tuple[int, int]:
    return whole_number(n_draws, "n_draws", most=MOST_DRAWS), whole_number(seed, "seed", least=0)


def run_draws(
    draw: Callable[[np.random.Generator], Outcome], n_draws: int, seed: int, **where: Any
) -> list[Outcome | Failure]:
    """The outcomes in the order of the draws. `where` holds the options of `run_tasks`."""
    outcomes = dict(run_tasks(partial(_attempt, draw, seed), range(n_draws), **where))
    return [outcomes[number] for number in range(n_draws)]


def _attempt(
    draw: Callable[[np.random.Generator], Outcome], seed: int, number: int
) -> Outcome | Failure:
    # A spawn key keeps these streams apart from those that a fit or simulation takes from a seed.
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    try:
        return draw(random)
    except FIT_FAILURES as error:
        return Failure(str(error) or type(error).__name__)


def refit(drawn: Responses, settings: Settings, n_jobs: int | None = 1) -> FittedModel:
    """Fit every class count in the settings, without the items that are constant in this draw."""
    responses = replace(drawn, left_out=()).without_constant_items()
    fitted = set(responses.item_names)
    if responses.known is not None:
        present = set(np.unique(responses.known[responses.informative]).tolist())
        for place, label in enumerate(responses.group_labels):
            if place not in present:
                raise InputError(f"Nobody in group {label!r} was drawn.")
    no_anchor = settings.anchors and not set(settings.anchors) & fitted
    if no_anchor or fitted <= set(settings.dif_items or ()):
        raise InputError("Every anchor was answered alike, so none could hold the scale.")
    kept = [j for j, name in enumerate(drawn.item_names) if name in fitted]
    settings = replace(settings, family=settings.family.keeping(kept))
    analysis = analyse(responses, pd.RangeIndex(len(responses.answers)), settings, n_jobs)
    if len(analysis.choices) < len(settings.n_classes):
        raise InputError(analysis.notes[0])
    return FittedModel.selected_by(analysis)


def draws_table(outcomes: Sequence[Any], missing: dict[str, Any]) -> pd.DataFrame:
    """A row per draw. `missing` names the outcome's fields, and gives their values on failure."""
    columns = {
        name: [blank if isinstance(each, Failure) else getattr(each, name) for each in outcomes]
        for name, blank in missing.items()
    }
    errors = [each.error if isinstance(each, Failure) else "" for each in outcomes]
    failed = [isinstance(each, Failure) for each in outcomes]
    return pd.DataFrame(
        {"draw": range(len(outcomes)), **columns, "failed": failed, "error": errors}
    )


def draw_warnings(draws: pd.DataFrame, fate_of_failures: str) -> Iterator[str]:
    failed, total = draws["failed"], len(draws)
    if failed.any():
        commonest = Counter(draws["error"][failed]).most_common(1)[0][0]
        yield (
            f"{failed.sum()} of {total} draws failed, and {fate_of_failures}. "
            f"The commonest cause: {commonest}"
        )
    if unsettled := (~draws["converged"] & ~failed).sum():
        yield f"{unsettled} of {total} draws did not converge. They are used as they ended."
