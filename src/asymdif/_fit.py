"""The result that users hold. It only forwards to the layers below."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from asymdif import _r_objects, _resampling, _storage
from asymdif._base.arguments import flag
from asymdif._base.errors import counted
from asymdif._base.memory import members_explaining_memory
from asymdif._resampling import Bootstrap, ClassCountTest
from asymdif._results import outcomes, respondents, tables
from asymdif._results.cautions import warnings_of
from asymdif._results.fitted import FitBase
from asymdif._results.membership import effects_table
from asymdif._results.respondents import predict
from asymdif._results.summary import overview, summarise
from asymdif._results.validation import Validation, validate_fit


@members_explaining_memory
@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitBase):
    """A fitted mixture. Its tables satisfy P(correct) = F(slope * (theta - difficulty - shift)).

    Class 0 is the reference class. Each access to a table gives a fresh copy.
    """

    @property
    def n_classes(self) -> int:
        return self._fitted.n_classes

    @property
    def n_respondents(self) -> int:
        """The N of BIC: respondents with at least one answer and a positive weight."""
        return self._fitted.responses.n_respondents

    @property
    def loglik(self) -> float:
        return self._fitted.criteria.loglik

    @property
    def n_parameters(self) -> int:
        return self._fitted.criteria.n_parameters

    @property
    def aic(self) -> float:
        return self._fitted.criteria.aic

    @property
    def bic(self) -> float:
        return self._fitted.criteria.bic

    @property
    def converged(self) -> bool:
        return self._fitted.solution.converged

    @property
    def link(self) -> str:
        return self._fitted.family.link

    @property
    def trait(self) -> str:
        return self._fitted.family.trait

    @property
    def slopes(self) -> bool:
        return self._fitted.family.slopes

    @property
    def link_shape(self) -> float | None:
        """With the flexible link: -1 is the nll, 0 the logit and 1 the cll."""
        return self._fitted.shape("link_shape")

    @property
    def trait_shape(self) -> float | None:
        """With the flexible trait: 0 is the normal, and the skewness is about three times this."""
        return self._fitted.shape("trait_shape")

    @property
    def verdict(self) -> str | None:
        """An audit's "dif", "no-dif" or "inconclusive". None after `fit`."""
        return self._fitted.verdict.verdict if self._fitted.verdict else None

    @property
    def review(self) -> pd.DataFrame:
        """After an audit, a row per item: its status, who it is harder for, the cost, and why."""
        return tables.review_table(self._fitted)

    @property
    def variable_tests(self) -> pd.DataFrame:
        """After an audit with `against`, a row per item and variable: the test and the effect."""
        return tables.variable_tests_table(self._fitted)

    @property
    def baselines(self) -> pd.DataFrame:
        """A row per explanation that an audit weighed."""
        return tables.baselines_table(self._fitted)

    @property
    def screening(self) -> pd.DataFrame:
        """A row per flaw in the data that could pass for DIF."""
        return tables.screening_table(self._fitted)

    @property
    def testlets(self) -> pd.DataFrame:
        """A row per item in a testlet, with the sd of the testlet's effect."""
        return tables.testlets_table(self._fitted)

    @property
    def loadings(self) -> pd.DataFrame:
        """A row per item and trait that it loads on, with the loading that mirt calls `a`."""
        return tables.loadings_table(self._fitted)

    @property
    def traits(self) -> pd.DataFrame:
        """A row per trait and class, with the trait's mean and sd there, and its correlations."""
        return tables.traits_table(self._fitted)

    @property
    def correlations(self) -> pd.DataFrame:
        """Among the traits within a class, as a square table. `traits` has their intervals."""
        return tables.correlations_table(self._fitted)

    @property
    def items(self) -> pd.DataFrame:
        """A row per item: its difficulty and slope, and whether it is an anchor."""
        return tables.items_table(self._fitted)

    @property
    def thresholds(self) -> pd.DataFrame:
        """A row per step of an ordered item, with its place on the scale of ability."""
        return tables.thresholds_table(self._fitted)

    @property
    def dif(self) -> pd.DataFrame:
        """A row per item and class with DIF, with its effect on that class's expected score."""
        return tables.dif_table(self._fitted)

    @property
    def classes(self) -> pd.DataFrame:
        """A row per class: its size, its ability, and its score gap split into impact and DIF."""
        return tables.classes_table(self._fitted)

    @property
    def effects(self) -> pd.DataFrame:
        """A row per coefficient of a covariate, on class membership or on ability."""
        return effects_table(self._fitted)

    @property
    def persons(self) -> pd.DataFrame:
        """A row per input row: the likeliest class, the class probabilities and the ability."""
        return tables.persons_table(self._fitted)

    @property
    def models(self) -> pd.DataFrame:
        """A row per class count, with its fit statistics."""
        return tables.models_table(self._fitted)

    @property
    def path(self) -> pd.DataFrame:
        """A row per class count, path and penalty: the refit of the lasso's support there."""
        return tables.path_table(self._fitted)

    @property
    def starts(self) -> pd.DataFrame:
        """A row per class count and start: its first fit, and where the search led from it."""
        return tables.starts_table(self._fitted)

    @property
    def warnings(self) -> list[str]:
        """Plain sentences on what limits this result."""
        return warnings_of(self._fitted)

    def summary(self) -> str:
        """The finding, its grounds, the main tables and the warnings. `print(fit)` is shorter."""
        return summarise(self._fitted)

    def model(self, n_classes: int) -> "Fit":
        """The fit for another of the class counts that were tried."""
        fitted = self._fitted.with_count(n_classes)
        return self if fitted is self._fitted else Fit(fitted)

    def relabel(self, order: Any) -> "Fit":
        """The same model with class `order[k]` as class k, restated against the new class 0.

        Known groups may be given by label, unless the labels are themselves class numbers.
        """
        return Fit(self._fitted.relabelled(order))

    def predict(self, responses: Any, *, groups: Any = None) -> pd.DataFrame:
        """The `persons` table for new rows. Items and covariates are matched by name.

        Known labels come from `groups`, or else from the column that the fit took them from.
        """
        return predict(self._fitted, responses, groups)

    def validate(self, labels: Any) -> Validation:
        """Compare the classes with one observed label per row. Rows without one are passed over."""
        return validate_fit(self._fitted, labels)

    def item_fit(self) -> pd.DataFrame:
        """Fit statistics per item, under the whole mixture."""
        from asymdif._results.item_tests import item_fit_table  # SciPy is slow to load

        return item_fit_table(self._fitted)

    def item_tests(self) -> pd.DataFrame:
        """A row per item and focal class, flagged or not, from the fit with that item free."""
        from asymdif._results.item_tests import item_tests_table

        return item_tests_table(self._fitted)

    def group_tests(self, labels: Any, reference: Any = None, purify: bool = False) -> pd.DataFrame:
        """Mantel-Haenszel tests of each label against `reference`, matched on the total score.

        With scales, that is the total of the item's own. Where few answered the same items, as in
        an adaptive test, they are matched on estimated ability. `purify` leaves the items graded
        B or C out of the matching, until that set is stable.
        By default the reference is the label that makes up the most of class 0.
        """
        from asymdif._results.group_tests import Groups, group_tests_table

        groups = Groups.checked(self._fitted, labels, reference)
        return group_tests_table(self._fitted, groups, flag(purify, "purify"))

    def relate(self, outcome: Any) -> pd.DataFrame:
        """Each class's mean of one value per row, corrected for misclassification.

        For text or a categorical column, the share of each level. A warning names rows left out.
        """
        return outcomes.relate(self._fitted, outcome)

    def plausible_values(self, n: int = 5, seed: int = 0) -> pd.DataFrame:
        """A row per input row, with `n` draws of ability, and of each scale, from its posterior."""
        return respondents.plausible_values_table(self._fitted, n, seed)

    def person_fit(self) -> pd.DataFrame:
        """A row per input row: how usual its answers are under the model."""
        return respondents.person_fit_table(self._fitted)

    def bootstrap(
        self,
        n_draws: int = 200,
        seed: int = 0,
        executor: Any = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Resample the respondents and repeat the selection on each draw."""
        return _resampling.bootstrap(self._fitted, n_draws, seed, executor, n_jobs, progress)

    def class_count_test(
        self,
        n_draws: int = 99,
        seed: int = 0,
        executor: Any = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> ClassCountTest:
        """A parametric bootstrap likelihood-ratio test of this class count against one more."""
        return _resampling.class_count_test(self._fitted, n_draws, seed, executor, n_jobs, progress)

    def report(
        self,
        path: str | PathLike[str],
        *,
        labels: Any = None,
        title: str | None = None,
        cut_score: float | None = None,
        reference: Any = None,
        drop: Any = None,
    ) -> None:
        """Write one self-contained HTML file, whose first page is the decision.

        It shows the scores without the items in `drop`, by default the flagged ones. With
        `cut_score`, the lowest passing score in points, it counts whose result would change. With
        `labels` it includes their validation, and `reference` is as in `group_tests`.
        """
        from asymdif._report import write_report  # and so are Jinja and matplotlib

        write_report(self._fitted, path, labels, title, cut_score, reference, drop)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit as JSON, for `asymdif.load`."""
        _storage.save(self._fitted, path)

    def to_r(self) -> Any:
        """The fit as the R package's S3 object, through rpy2."""
        return _r_objects.to_r(self)

    def to_rds(self, path: str | PathLike[str]) -> None:
        """Write that object as an .rds file, which plain R reads."""
        _r_objects.to_rds(self, path)

    def _repr_html_(self) -> str:
        from asymdif._report import notebook_html

        return notebook_html(self._fitted)

    def __str__(self) -> str:
        return overview(self._fitted)

    def __repr__(self) -> str:
        shifts = counted(int(np.count_nonzero(self._fitted.parameters.effects)), "shift")
        classes = counted(self.n_classes, "class", "classes")
        verdict = f"verdict {self.verdict!r}, " if self.verdict else ""
        return f"<asymdif.Fit: {verdict}{classes}, {shifts}, {self.link} link, BIC {self.bic:.1f}>"
