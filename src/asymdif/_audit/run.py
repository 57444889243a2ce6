"""An audit from coded responses to an Analysis with its verdict."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from asymdif._audit.aside import Result, tested_aside
from asymdif._audit.direction import mirrored_analysis, mirrored_family, mirrored_responses
from asymdif._audit.findings import Inquiry, Outcome, Selected
from asymdif._audit.groups import compare_groups, odd_in_reference, with_reference
from asymdif._audit.hidden import look_for_classes
from asymdif._audit.variables import Against, compare_variables
from asymdif._audit.wording import Conclusion, described
from asymdif._averaging import averaged, check_size
from asymdif._base.arrays import Label
from asymdif._base.errors import InputError, listing
from asymdif._base.progress import QUIET, Progress
from asymdif._base.workers import Workers
from asymdif._inference.survey import design_effect
from asymdif._model.effects import SlopeEffects
from asymdif._model.structure import Solution
from asymdif._responses.responses import Responses, runs_backwards
from asymdif._responses.screening import Flaw
from asymdif._results.analysis import Analysis, Computed
from asymdif._results.verdict import Baseline
from asymdif._rivals.classes import with_other_counts
from asymdif._rivals.models import Fitter, Model
from asymdif._rivals.shapes import PAPER, TWO_PL, best_shapes
from asymdif._rivals.testlets import best_curves_and_testlets, best_testlets
from asymdif._rivals.traits import with_traits
from asymdif._selection.dimensions import with_dimensions
from asymdif._selection.identification import feasible, shortfall
from asymdif._selection.records import Choice, StartRecord
from asymdif._selection.settings import DEFAULT_CLASS_COUNTS, Settings
from asymdif._selection.starts import Start
from asymdif._solver.patterns import merge

# Larger data is judged on a sample of this size, which finds any DIF that is large enough to matter
# in a class of a few percent. The reported estimates use everyone.
_SAMPLE = 24_000
_FINAL_GRIDS, _FINAL_OUTER = 5, 24
_STAGES = 4


def with_audited_effects(responses: Responses, settings: Settings) -> Settings:
    """Slopes are tested between known groups alone; benchmarks/ordered.py measures why.

    Beside response styles, a partial-credit item's slope cannot be stated against another class.
    """
    family = settings.family
    has_adjacent_steps = family.n_steps and family.item_type and not family.item_type.is_cumulative
    if has_adjacent_steps or not _judged(responses, settings).all_known:
        return settings
    return replace(settings, family=replace(family, dif_type=SlopeEffects()))


def run_audit(
    responses: Responses,
    index: pd.Index,
    settings: Settings,
    flaws: tuple[Flaw, ...],
    n_jobs: int | None,
    progress: bool | None,
    extra_traits: int | None = None,
) -> Analysis:
    with Progress(_STAGES, "Auditing", progress) as bar, Workers(n_jobs, bar) as workers:
        audit = _Audit(responses, index.copy(), settings, extra_traits, n_jobs, workers)
        found = audit.with_items_back(audit.run(flaws, bar))
        found = audit.with_another_reference(found)
        bar.advance(_STAGES - bar.done)
        verdict = found.conclusion.verdict(responses, settings.n_classes)
    analysis = found.conclusion.analysis
    if found.conclusion.backwards:
        analysis = mirrored_analysis(analysis, found.given)
    return replace(analysis, verdict=verdict)


@dataclass(frozen=True, eq=False)
class _Found:
    given: Responses  # the items that were kept, in the order given
    conclusion: Conclusion  # which has them in the audit's own direction

    @property
    def accused(self) -> set[Label | None]:
        inquiry = self.conclusion.inquiry
        places = np.flatnonzero(inquiry.items(Outcome.STANDS))
        return {inquiry.responses.item_names[j] for j in places} | self.conclusion.by_variables(
            "flagged"
        )


@dataclass(frozen=True, eq=False)
class _Audit:
    responses: Responses
    index: pd.Index
    settings: Settings
    extra_traits: int | None
    n_jobs: int | None
    workers: Workers

    def run(self, flaws: tuple[Flaw, ...], bar: Progress) -> _Found:
        """Without the items that these flaws set aside."""
        given, settings = _screened(self.responses, self.settings, flaws)
        responses = given
        if runs_backwards(given):
            responses = mirrored_responses(given)
            family = mirrored_family(settings.family, len(given.item_names))
            settings = replace(settings, family=family)
        judged = _judged(responses, settings)
        settings, notes = feasible(judged, settings)
        if settings.fdr is not None:
            check_size(settings.family, len(responses.item_names), max(settings.n_classes))
        merged = merge(responses)
        excess = design_effect(responses, merged, settings.family, self.workers)
        whole = Fitter(merged[0], responses.item_names, self.workers, excess)
        fitter = whole if judged is responses else replace(whole, patterns=merge(judged)[0])
        fitter = self._sampled(fitter)
        inquiry, against = self._baseline(fitter, judged, settings), None
        bar.advance(1, "observed variables" if responses.variables else "classes without DIF")
        if not inquiry.anchors.all():
            if responses.variables:
                stated = inquiry.anchors, self.extra_traits != 0, settings.fdr
                against = compare_variables(
                    responses, merged, fitter, inquiry.reported.model, *stated
                )
            inquiry = self._with_classes(inquiry, against, whole, bar)

        reported, count = inquiry.reported, inquiry.reported.model.n_classes
        final = replace(
            inquiry,
            fitter=replace(whole, refinements=_FINAL_GRIDS, most_outer=_FINAL_OUTER),
            responses=responses,
        )
        search = final.search(reported.model.family)
        finished, others = self.workers.both(
            lambda: search.finished(reported.model.solution),
            lambda: with_other_counts(whole, reported.model, settings.n_classes),
        )
        solutions = {each.n_classes: each.solution for each in others} | {count: finished}
        choices = {n: _choice(solutions[n], whole, reported, n == count) for n in sorted(solutions)}
        settings = replace(settings, family=reported.model.family, n_classes=tuple(choices))
        computed = Computed(merged, flaws=flaws)
        analysis = Analysis(
            responses, self.index, settings, choices, count, notes, self.n_jobs, computed
        )
        rows = _baselines(inquiry, whole, analysis)  # rivals are compared at their best fits
        if settings.fdr is not None and (stand := inquiry.items(Outcome.STANDS)).any():
            # Only these items have faced the rivals.
            choice = averaged(search.problems[-1], choices[count], settings, bar, among=stand)
            computed = Computed(merged, flaws=flaws)
            analysis = replace(analysis, choices=choices | {count: choice}, computed=computed)
        has_classes = judged.all_known or bool(reported.model.flagged.any())
        aside = tested_aside(self.responses, analysis, has_classes, excess)
        backwards = responses is not given
        return _Found(given, Conclusion(inquiry, against, analysis, rows, aside, backwards))

    def _sampled(self, fitter: Fitter) -> Fitter:
        if len(fitter.patterns) <= 2 * _SAMPLE:
            return fitter
        return fitter.sampled(_SAMPLE, np.random.default_rng([self.settings.seed]))

    def _baseline(self, fitter: Fitter, responses: Responses, settings: Settings) -> Inquiry:
        """From the 2PL to the best curves without DIF."""
        most, n_groups = max(settings.n_classes), len(responses.group_labels)
        # By default, classes without DIF do not use up the one that a claim needs.
        spare = self.settings.n_classes == DEFAULT_CLASS_COUNTS
        most += spare and not shortfall(responses, settings, most + 1)
        inquiry = Inquiry(fitter, responses, settings, self.extra_traits, most)
        family = with_dimensions(fitter.engine(settings.family))[0]
        plain = fitter.model(
            family, inquiry.search(family, dif_items=()).choose(max(n_groups, 1)).solution
        )
        shaped, paper = self.workers.both(
            lambda: best_shapes(fitter, plain),
            lambda: fitter.refit(plain, family.shaped_like(PAPER)),
        )
        inquiry.reported = Selected(best_curves_and_testlets(fitter, shaped))
        inquiry.weighed += [paper, plain, shaped, inquiry.reported.model]
        return inquiry

    def _with_classes(
        self, inquiry: Inquiry, against: Against | None, whole: Fitter, bar: Progress
    ) -> Inquiry:
        """The known groups, and then any hidden classes."""
        if inquiry.n_groups > 1:
            compare_groups(inquiry)
        if inquiry.looks_for_classes:
            if against and against.moved:
                rest = against.without_effects(inquiry.responses)
                inquiry.fitter = self._sampled(replace(whole, patterns=merge(rest)[0]))
                model = inquiry.fitter.refit(inquiry.reported.model)
                model = best_testlets(inquiry.fitter, model)
                inquiry.reported = replace(inquiry.reported, model=model)
            inquiry = look_for_classes(inquiry, bar)
        if self.extra_traits:
            # A trait that the owner states is estimated, however little the answers show of it.
            stated = with_traits(inquiry.fitter, inquiry.reported.model, self.extra_traits, -np.inf)
            inquiry.reported = replace(inquiry.reported, model=stated)
        return inquiry

    def with_items_back(self, found: _Found) -> _Found:
        """Again with the set-aside items that differ, if that gets any of them flagged."""
        # A scale of its own would only show that the groups differ on its trait.
        conclusion = found.conclusion
        suspects = {
            each.flaw.item
            for each in conclusion.aside
            if each.result is Result.DIFFERS and each.flaw.check != "scale"
        }
        if not suspects or not (conclusion.about_groups or conclusion.against or found.accused):
            return found
        flaws = conclusion.analysis.flaws
        kept = tuple(replace(f, set_aside=False) if f.item in suspects else f for f in flaws)
        again = self.run(kept, QUIET)
        return again if again.accused & suspects else found

    def with_another_reference(self, found: _Found) -> _Found:
        """Again against the group with the least DIF, if the largest hides DIF of its own."""
        inquiry = found.conclusion.inquiry
        model, names = inquiry.reported.model, inquiry.responses.item_names
        if not inquiry.responses.all_known or model.n_classes < 3:
            return found
        odd = odd_in_reference(inquiry.fitter, model) & ~inquiry.anchors
        if not odd.any():
            return found
        cleanest = 1 + int(model.values.affected[1:].sum(axis=1).argmin())
        other = replace(self, responses=with_reference(self.responses, cleanest))
        again = other.run(found.conclusion.analysis.flaws, QUIET)
        return again if again.accused & {names[j] for j in np.flatnonzero(odd)} else found


def _judged(responses: Responses, settings: Settings) -> Responses:
    """The rows that the verdict rests on.

    It is about the known groups unless more classes were asked for. Rows without a label are then
    kept out of it, or they could bend the groups into latent classes.
    """
    n_groups, counts = len(responses.group_labels), settings.n_classes
    wants_more = counts != DEFAULT_CLASS_COUNTS and max(counts) > n_groups
    if responses.known is None or responses.all_known or n_groups < 2 or wants_more:
        return responses
    rows = np.flatnonzero(responses.known >= 0)
    labelled = responses.of_rows(rows, None if responses.counts is None else responses.counts[rows])
    return responses if shortfall(labelled, settings, n_groups) else labelled


def _screened(
    responses: Responses, settings: Settings, flaws: tuple[Flaw, ...]
) -> tuple[Responses, Settings]:
    aside = {flaw.item: flaw.check for flaw in flaws if flaw.set_aside}
    reasons = {
        j: f"screening set it aside ({aside[name]})"
        for j, name in enumerate(responses.item_names)
        if name in aside
    }
    kept = [j for j in range(len(responses.item_names)) if j not in reasons]
    responses = responses.without(reasons)
    if settings.anchors and not set(settings.anchors) & set(responses.item_names):
        raise InputError(
            f"Screening set aside every anchor ({listing(settings.anchors)}). "
            f"{next(flaw.detail for flaw in flaws if flaw.item in settings.anchors)}"
        )
    family = settings.family.keeping(kept).shaped_like(TWO_PL)
    return responses, replace(settings, family=family)


def _choice(solution: Solution, whole: Fitter, reported: Selected, is_reported: bool) -> Choice:
    """An audit reaches each model from the one before, so it has one start."""
    engine = whole.engine(reported.model.family)
    start = StartRecord.of(Start(0, "audit", solution), engine.bic(solution), True, engine)
    return Choice(solution, (start,), (), reported.probability if is_reported else None)


def _baselines(inquiry: Inquiry, whole: Fitter, analysis: Analysis) -> dict[Model, Baseline]:
    """On all the data, lowest BIC first, with the best of any that read alike."""
    reported, known = inquiry.reported.model, inquiry.responses.all_known
    weighed = [*sorted(inquiry.weighed, key=lambda each: -each.bic), reported]

    named = {described(each, known): each for each in weighed}

    def row(name: str) -> Baseline:
        model, solution = named[name], named[name].solution
        if model is reported:
            solution = analysis.choices[analysis.selected].solution
        elif whole is not inquiry.fitter:
            solution = whole.refit(model).solution
        stated = analysis.criteria(solution.loglik, solution.structure.n_parameters)
        return Baseline(name, stated.loglik, stated.n_parameters, stated.bic, model is reported)

    rows = dict(zip(named.values(), whole.workers.map(row, named), strict=True))
    return dict(sorted(rows.items(), key=lambda pair: pair[1].bic))
