"""The result that users hold. Methods that reach later layers import them when called."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asymdif._arguments import is_number, several, whole_number
from asymdif._errors import InputError, counted, listing
from asymdif._inference.estimates import Estimates
from asymdif._inference.posterior import Posterior
from asymdif._model.parameters import Parameters
from asymdif._responses.table import per_row, plain_label
from asymdif._results import tables
from asymdif._results.analysis import Analysis
from asymdif._results.cautions import cautions
from asymdif._results.prediction import predict
from asymdif._results.summary import summarise
from asymdif._results.validation import Validation, validate
from asymdif._solver.structure import Solution

if TYPE_CHECKING:
    from asymdif._resampling import Bootstrap, ClassCountTest


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted mixture. Its tables satisfy P(correct) = F(slope * (theta - difficulty - shift)).

    Class 0 is the reference class. Each access to a table gives a fresh copy.
    """

    _analysis: Analysis
    _order: tuple[int, ...]  # for each class shown, its place in the solution

    @property
    def _solution(self) -> Solution:
        return self._analysis.choices[self.n_classes].solution

    @cached_property
    def _parameters(self) -> Parameters:
        return self._solution.parameters.reordered(self._order, self.slopes)

    @cached_property
    def _estimates(self) -> Estimates:
        return self._analysis.estimates(self._order)

    @cached_property
    def _posterior(self) -> Posterior:
        return self._analysis.posterior(self.n_classes).reordered(self._solution, self._order)

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        return cautions(self)

    @property
    def n_classes(self) -> int:
        return len(self._order)

    @property
    def n_respondents(self) -> int:
        """The N of BIC: respondents with at least one answer and a positive weight."""
        return self._analysis.responses.n_respondents

    @property
    def loglik(self) -> float:
        return self._analysis.criteria_of(self.n_classes).loglik

    @property
    def n_parameters(self) -> int:
        return self._analysis.criteria_of(self.n_classes).n_parameters

    @property
    def aic(self) -> float:
        return self._analysis.criteria_of(self.n_classes).aic

    @property
    def bic(self) -> float:
        return self._analysis.criteria_of(self.n_classes).bic

    @property
    def converged(self) -> bool:
        return self._solution.converged

    @property
    def link(self) -> str:
        return self._analysis.settings.family.link

    @property
    def trait(self) -> str:
        return self._analysis.settings.family.trait

    @property
    def slopes(self) -> bool:
        return self._analysis.settings.family.slopes

    @property
    def items(self) -> pd.DataFrame:
        """A row per item: its difficulty and slope, and whether it is an anchor."""
        return tables.items_table(self._analysis, self._estimates)

    @property
    def dif(self) -> pd.DataFrame:
        """A row per non-zero shift, with its effect on that class's chance of a right answer."""
        return tables.dif_table(self._analysis, self._order, self._estimates)

    @property
    def classes(self) -> pd.DataFrame:
        """A row per class: its size, its ability, and its score gap split into impact and DIF."""
        return tables.classes_table(self._analysis, self._order, self._estimates, self._posterior)

    @property
    def persons(self) -> pd.DataFrame:
        """A row per input row: the likeliest class, the class probabilities and the ability."""
        analysis = self._analysis
        return tables.persons_table(analysis, self._order, self._posterior, analysis.index)

    @property
    def models(self) -> pd.DataFrame:
        """A row per class count, with its fit statistics."""
        return tables.models_table(self._analysis)

    @property
    def path(self) -> pd.DataFrame:
        """A row per class count, path and penalty: the refit of the lasso's support there."""
        return tables.path_table(self._analysis)

    @property
    def starts(self) -> pd.DataFrame:
        """A row per class count and start: its first fit, and where the search led from it."""
        return tables.starts_table(self._analysis)

    @property
    def warnings(self) -> list[str]:
        """Plain sentences on what limits this result."""
        return list(self._warnings)

    def summary(self) -> str:
        """The finding, the main tables and the warnings, as text."""
        return summarise(self)

    def model(self, n_classes: int) -> "Fit":
        """The fit for another of the class counts that were tried."""
        count = whole_number(n_classes, "n_classes")
        if count not in self._analysis.choices:
            raise InputError(
                f"No model with n_classes={count} was fitted; the counts tried are "
                f"{listing(self._analysis.choices)}. Fit again with that count."
            )
        return self if count == self.n_classes else Fit(self._analysis, tuple(range(count)))

    def relabel(self, order: Any) -> "Fit":
        """The same model with class `order[k]` as class k, restated against the new class 0.

        Known groups may be given by label, unless the labels are themselves class numbers.
        """
        given = several(order)
        labels = self._analysis.responses.group_labels
        place_of = {str(label): self._order.index(k) for k, label in enumerate(labels)}
        numbers = list(range(self.n_classes))
        if not (all(map(is_number, given)) and sorted(given) == numbers):
            given = [place_of.get(str(plain_label(value)), value) for value in given]
        if not (all(map(is_number, given)) and sorted(given) == numbers):
            raise InputError(
                f"order must hold each of the classes {numbers} once, the new reference first; "
                f"got {order!r}."
            )
        return Fit(self._analysis, tuple(self._order[int(k)] for k in given))

    def predict(self, responses: Any, *, groups: Any = None) -> pd.DataFrame:
        """The `persons` table for new rows. Items are matched by name; other columns are ignored.

        Known labels come from `groups`, or else from the column that the fit took them from.
        """
        posterior, index = predict(self._analysis, self.n_classes, responses, groups)
        restated = posterior.reordered(self._solution, self._order)
        return tables.persons_table(self._analysis, self._order, restated, index)

    def validate(self, labels: Any) -> Validation:
        """Compare the classes with one observed label per row. Rows without one are passed over."""
        if np.isscalar(labels) or labels is None:
            raise InputError("labels must hold one value per row, such as data['country'].")
        responses = self._analysis.responses
        values, _ = per_row(labels, pd.DataFrame(index=self._analysis.index), "labels")
        return validate(self._posterior.probabilities, values, responses.stated_weight)

    def item_fit(self) -> pd.DataFrame:
        """Fit statistics per item, under the whole mixture."""
        from asymdif._results.item_fit import item_fit_table

        return item_fit_table(self)

    def bootstrap(
        self,
        n_draws: int = 200,
        seed: int = 0,
        executor: Any = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> "Bootstrap":
        """Resample the respondents and repeat the selection on each draw."""
        from asymdif._resampling import bootstrap

        return bootstrap(self, n_draws, seed, executor, n_jobs, progress)

    def class_count_test(
        self,
        n_draws: int = 99,
        seed: int = 0,
        executor: Any = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> "ClassCountTest":
        """A parametric bootstrap likelihood-ratio test of this class count against one more."""
        from asymdif._resampling import class_count_test

        return class_count_test(self, n_draws, seed, executor, n_jobs, progress)

    def report(
        self, path: str | PathLike[str], *, labels: Any = None, title: str | None = None
    ) -> None:
        """Write one self-contained HTML file. With `labels`, it includes their validation."""
        from asymdif._report import write_report

        write_report(self, path, labels, title)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit as JSON, for `asymdif.load`."""
        from asymdif._storage import save

        save(self, path)

    def to_r(self) -> Any:
        """The fit as the R package's S3 object, through rpy2."""
        from asymdif._r import to_r

        return to_r(self)

    def to_rds(self, path: str | PathLike[str]) -> None:
        """Write that object as an .rds file, which plain R reads."""
        from asymdif._r import to_rds

        to_rds(self, path)

    def _repr_html_(self) -> str:
        from asymdif._report import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        shifts = counted(int(np.count_nonzero(self._parameters.shift)), "shift")
        classes = counted(self.n_classes, "class", "classes")
        return f"<asymdif.Fit: {classes}, {shifts}, {self.link} link, BIC {self.bic:.1f}>"
