"""The verdict, in words that a test committee can act on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asymdif._audit import variable_wording
from asymdif._audit.aside import TESTED_CHECKS, Aside, Result
from asymdif._audit.criteria import CRITERIA
from asymdif._audit.dimensions import Dimension, are_a_run
from asymdif._audit.direction import mirrored_family
from asymdif._audit.findings import Finding, Inquiry, Outcome
from asymdif._audit.power import Power, detectable
from asymdif._audit.review import review, who
from asymdif._audit.variables import Against
from asymdif._base.arrays import Flags, Integers, Label
from asymdif._base.errors import counted, joined
from asymdif._responses.responses import Responses
from asymdif._responses.screening import Flaw
from asymdif._results.analysis import Analysis
from asymdif._results.verdict import Baseline, ItemReview, ItemTest, VariableTests, Verdict
from asymdif._rivals.classes import answer_at_random, extreme_shares
from asymdif._rivals.models import Model
from asymdif._rivals.shapes import PAPER
from asymdif._selection.dimensions import MOST_ITEMS_FOR_RESIDUALS

_NONE_TESTED, _TOO_FEW = "no item was tested", "the data are too few to clear it"
_MOST_NAMED, _MOST_IN_HEADLINE = 12, 5
_MORE_DATA = "More respondents would settle it."
_LEAST_SHARE_NAMED = 0.05  # a smaller class, or difference, is no yardstick for a style
_RISING = 0.7  # a correlation of loadings with their places that looks like running out of time


class _Remedy(str):
    """A sentence on what would settle the verdict. The first one is the owner's next step."""


def described(model: Model, known: bool) -> str:
    family, n_flagged = replace(model.family, dif_type=None), int(model.flagged.sum())
    family = family if model.n_classes > 1 else replace(family, styles=None)
    classes = counted(model.n_classes, *(("group", "groups") if known else ("class", "classes")))
    if model.n_classes > 1:
        classes += f" with DIF in {counted(n_flagged, 'item')}" if n_flagged else " without DIF"
    paper = " (the paper's model)" if replace(family, testlets=None) == PAPER else ""
    return f"{classes}: {family.description}{paper}"


def _listed(names: Iterable[Label | None]) -> str:
    return joined(list(names), _MOST_NAMED)


def _was_put_back(flaw: Flaw) -> bool:
    return flaw.check in TESTED_CHECKS and not flaw.set_aside


def _for_all(tests: VariableTests, items: Sequence[ItemReview]) -> VariableTests:
    """With a row for each item as it was given, though it may have been set aside."""
    rows = {row.item: row for row in tests.rows}
    return replace(tests, rows=tuple(rows.get(each.item, ItemTest(each.item)) for each in items))


def _in_doubt_by_variables(reason: tuple[str, str], items: str) -> Iterator[str]:
    yield f"Verdict: inconclusive. Some items may differ by the variables, but {reason[0]}."
    yield f"In question: {items}."
    yield _Remedy(reason[1])


@dataclass(frozen=True, eq=False)
class Conclusion:
    inquiry: Inquiry
    against: Against | None
    analysis: Analysis
    rows: dict[Model, Baseline]
    aside: list[Aside]
    backwards: bool  # whether the items were given in the reverse of the analysis's order

    @cached_property
    def model(self) -> Model:
        """As reported, on all the rows."""
        solution = self.analysis.choices[self.analysis.selected].solution
        return self.inquiry.fitter.model(self.analysis.settings.family, solution)

    @cached_property
    def flagged(self) -> Flags:
        return self.inquiry.items(Outcome.STANDS) & self.model.flagged

    @property
    def about_groups(self) -> bool:
        return self.inquiry.responses.all_known

    @cached_property
    def power(self) -> Power:
        return detectable(self.inquiry.fitter, self.inquiry.reported.model, self.about_groups)

    @property
    def _has_classes_to_test(self) -> bool:
        return max(self.inquiry.settings.n_classes) > 1

    def by_variables(self, status: str) -> set[Label | None]:
        return {row.item for _, row in self.against.having(status)} if self.against else set()

    @cached_property
    def _shortfall(self) -> str | None:
        """Why no item can be cleared, if none can."""
        reach = [best for best, _ in self.against.reach if best < np.inf] if self.against else []
        if self.inquiry.anchors.all() or not (self._has_classes_to_test or reach):
            return _NONE_TESTED
        if (
            max(*reach, self.power.shift if self._has_classes_to_test else 0, 0)
            > CRITERIA.large_shift
        ):
            return _TOO_FEW
        if self.inquiry.has_more_dimensions:
            return "the answers have more dimensions than could be examined"
        return None

    def verdict(self, given: Responses, n_classes: tuple[int, ...]) -> Verdict:
        inquiry, aside, names = self.inquiry, self.aside, self.inquiry.responses.item_names
        doubts, shortfall = inquiry.having(Outcome.IN_QUESTION), self._shortfall
        of_variables = list(variable_wording.doubts(self.against).items()) if self.against else []
        uncleared = [each.flaw.item for each in aside if not each.is_settled]
        uncleared += [flaw.item for flaw in self.analysis.flaws if _was_put_back(flaw)]
        uncleared += self._met_by_one_group
        untested = {names[j]: "it was named as an anchor" for j in np.flatnonzero(inquiry.anchors)}
        untested |= dict.fromkeys(self._met_by_one_group, "no two groups answered it")
        items = review(given, inquiry, self.model, self.against, aside, untested, shortfall)

        verdict = "inconclusive"
        if self.flagged.any() or self.by_variables("flagged"):
            verdict, sentences = "dif", self._dif(items)
        elif inquiry.having(Outcome.STANDS):
            sentences = self._none_sure_enough()
        elif of_variables:
            sentences = _in_doubt_by_variables(*of_variables.pop(0))
        elif doubts:
            sentences = self._in_doubt(doubts.pop(0))
        elif shortfall:
            sentences = self._falls_short(shortfall)
        elif uncleared:
            sentences = self._not_all_cleared(uncleared)
        else:
            verdict, sentences = "no-dif", self._no_dif()
        headline, *grounds = sentences
        grounds += [f"There may also be DIF in {own}, but {why}." for (why, _), own in of_variables]
        links = list(self._class_and_variables())
        grounds += [*map(self._further_doubt, doubts), *links]
        if aside:
            headline += f" Screening set aside {_listed(each.flaw.item for each in aside)}."
        on_items = [*self._on_set_aside(), *self._on_untested()]
        remedies = (str(text) for text in grounds + on_items if isinstance(text, _Remedy))
        remedy = next(remedies, "") if verdict == "inconclusive" else ""
        first = verdict == "inconclusive" and all(row.who is None for row in items)
        grounds = on_items + grounds if first else grounds + on_items
        if self.model.family.styles and self.model.family.n_steps and self.model.n_classes > 1:
            headline += " Respondents differ in response style, which is not item bias."
        grounds += [*self._on_people(), *self._on_traits(), *self._conditions()]
        stated = (headline, *map(str, grounds)), tuple(self.rows.values()), n_classes, items
        tests = (_for_all(each, items) for each in (self.against.tests if self.against else ()))
        return Verdict(verdict, *stated, inquiry.extra_traits, tuple(tests), remedy, *links)

    def _named(self, items: Integers) -> str:
        names = self.inquiry.responses.item_names
        return _listed(names[j] for j in items[:: -1 if self.backwards else 1])

    def _who(self, k: int) -> str:
        return who(self.model, k, self.inquiry.responses)

    @property
    def _has_labels(self) -> bool:
        return bool(self.inquiry.n_groups or self.analysis.responses.variables)

    def _about_a_class(self, remedy: str) -> str:
        """With what else could settle a doubt about a hidden class, for this owner."""
        if not self._has_labels:
            remedy = (
                "Audit again with whatever you know about the people, given as against. Failing "
                f"that: {remedy[0].lower()}{remedy[1:]}"
            )
        elif self.against and self.inquiry.looks_for_classes and not self.inquiry.n_groups:
            remedy += " With n_classes=1, the verdict is on the variables alone."
        return _Remedy(remedy)

    def _dif(self, items: Sequence[ItemReview]) -> Iterator[str]:
        flagged = sorted((row for row in items if row.status == "flagged"), key=lambda x: -x.points)
        count = (
            f"Verdict: DIF. {len(flagged)} of the {len(self.flagged)} items "
            f"{'works' if len(flagged) == 1 else 'work'} differently for part of the respondents"
        )
        if len(flagged) <= _MOST_IN_HEADLINE:
            yield f"{count}: {_listed(row.item for row in flagged)}."
        else:
            worst = [x for x in flagged[:_MOST_IN_HEADLINE] if 2 * x.points >= flagged[0].points]
            yield (
                f"{count}. {_listed(row.item for row in worst)} "
                f"{'matters' if len(worst) == 1 else 'matter'} most."
            )
        yield from variable_wording.effects(self.against) if self.against else ()
        if not self.flagged.any():
            return
        yield from self._costs()
        yield self._margin()
        if (unsure := np.flatnonzero(self.inquiry.items(Outcome.STANDS) & ~self.flagged)).size:
            yield f"A higher fdr may add {self._named(unsure)}."
        for dimension in (each.dimension for each in self.inquiry.having(Outcome.STANDS)):
            if dimension is not None:
                yield from self._against_trait(dimension)

    def _against_trait(self, dimension: Dimension) -> Iterator[str]:
        chance = dimension.shape.chance_if_trait
        if self.inquiry.extra_traits is not None and chance > CRITERIA.accusing:
            yield "A further trait on these items would fit as well, but extra_traits rules it out."
        else:
            yield (
                "People fall into two kinds on these items more clearly than a normal second trait "
                f"allows (p {'< 0.001' if chance < 0.001 else f'= {chance:.3f}'}). The answers "
                "alone cannot tell such a class from a skewed trait."
            )
        yield from self._likeness(dimension, "They are")
        if not self._has_labels:
            yield "To learn who the class is, give what you know about the people as against."

    def _class_and_variables(self) -> Iterator[str]:
        affected = self.model.values.affected.any(axis=1)
        affected[: self.inquiry.n_groups] = False
        if self.against and affected.any():
            posterior = self.analysis.posterior(self.analysis.selected)
            member = posterior.probabilities[:, affected].sum(axis=1)
            yield variable_wording.class_and_variables(
                self.against, self.analysis.responses, member, posterior.ability
            )

    def _costs(self) -> Iterator[str]:
        values, responses = self.model.values.copy(), self.analysis.responses
        values.effects[:, ~self.flagged] = 0
        stretch = values.optional("stretch", values.shift.shape)
        for k in np.flatnonzero(values.affected.any(axis=1)).tolist():
            change = values.shift[k] * values.slope
            sides = {
                "harder": change > 0,
                "easier": change < 0,
                "less closely tied to ability": stretch[k] > 0,
                "more closely tied to ability": stretch[k] < 0,
            }
            parts = [
                f"{word}: {self._named(np.flatnonzero(side))}"
                for word, side in sides.items()
                if side.any()
            ]
            two_latent = values.n_classes == 2 and not responses.group_labels
            yield (
                f"For {self._who(k)} (about "
                f"{values.proportion[k] * responses.n_respondents:,.0f} people), against "
                f"{'the others' if two_latent else self._who(0)} at equal ability, these are "
                f"{'; '.join(parts)}."
            )

    def _margin(self) -> str:
        ours = next(row for row in self.rows.values() if row.selected).bic
        rival = next(row for model, row in self.rows.items() if not model.flagged.any())
        if rival.bic > ours:
            margin = f"{rival.bic - ours:,.0f} BIC points"
            return f"The best account without DIF ({rival.model}) is {margin} worse."
        return (
            f"The best account without DIF ({rival.model}) has a BIC {ours - rival.bic:,.0f} "
            "points lower. The DIF stands all the same, because it passed a test that BIC does not "
            "make: of how people lie on those items, whatever the number of parameters."
        )

    def _none_sure_enough(self) -> Iterator[str]:
        yield (
            "Verdict: inconclusive. The best account of the answers has DIF, but no single item is "
            f"sure enough to be flagged at an fdr of {self.analysis.settings.fdr:g}."
        )
        yield f"In question: {self._named(np.flatnonzero(self.inquiry.items(Outcome.STANDS)))}."
        yield _Remedy("More respondents would settle it, and a higher fdr may flag some of them.")

    def _in_doubt(self, doubt: Finding) -> Iterator[str]:
        assert doubt.rival is not None
        column, n_groups = self.inquiry.responses.group_column, self.inquiry.n_groups
        whom = "one of the known groups" if column is None else f"one of the groups in {column}"
        is_reported = self.model.flagged[doubt.items].any()
        if doubt.dimension is not None:
            whom = "part of the respondents"
        if doubt.dimension is not None and is_reported:
            affected = self.model.values.affected.any(axis=1)[n_groups:]
            whom = (
                f"a class of {self.model.values.proportion[n_groups:][affected].min(initial=1):.0%}"
            )
        yield (
            f"Verdict: inconclusive. {counted(len(doubt.items), 'item')} may work differently for "
            f"{whom}, but {doubt.rival.doubt}."
        )
        yield f"In question: {self._named(doubt.items)}."
        if doubt.dimension is not None:
            yield from self._likeness(doubt.dimension, "They are")
        yield (self._about_a_class if doubt.dimension else _Remedy)(doubt.rival.remedy)
        if doubt.dimension is not None and is_reported:
            yield (
                "The classes in question are the ones reported here, so that they can be checked. "
                "No item is flagged; review says who finds each one harder."
            )

    def _further_doubt(self, doubt: Finding) -> str:
        assert doubt.rival is not None
        return f"There may also be DIF in {self._named(doubt.items)}, but {doubt.rival.doubt}."

    def _falls_short(self, shortfall: str) -> Iterator[str]:
        if shortfall == _NONE_TESTED:
            yield "Verdict: inconclusive. No item was tested for DIF."
            if self.inquiry.anchors.all():
                yield _Remedy("Leave some items out of anchors.")
            else:
                variables = "variables that vary more" if self.against else "variables as against"
                yield _Remedy(f"Give {variables}, or allow two or more classes in n_classes.")
        elif shortfall == _TOO_FEW:
            yield (
                "Verdict: inconclusive. No DIF was found, but the data are too few to clear the "
                "test."
            )
            yield self._reach() + " Smaller DIF could be there." * bool(self.power.shift < np.inf)
            yield self._about_a_class(_MORE_DATA)
        else:
            yield f"Verdict: inconclusive. No DIF was found, but {shortfall}."
            scales = "finer scales" if self.model.family.scale_names else "the test's scales"
            yield self._about_a_class(f"Declare {scales}, or audit its parts on their own.")

    def _not_all_cleared(self, items: list[Label | None]) -> Iterator[str]:
        yield (
            f"Verdict: inconclusive. {_listed(items)} could not be cleared. No DIF was found in "
            "the other items."
        )
        yield self._reach()

    def _no_dif(self) -> Iterator[str]:
        among = "the known groups" if self.about_groups else "any class of respondents"
        ways = [f"by {variable_wording.names_of(self.against)}"] if self.against else []
        ways += [f"for {among}"] * self._has_classes_to_test
        yield f"Verdict: no DIF. No item was found to work differently {', or '.join(ways)}."
        yield self._reach()
        yield f"The best account of the answers is {described(self.model, self.about_groups)}."
        if self.model.n_classes > 1 and not self.model.family.styles:
            yield "They differ in ability alone, which is not DIF."

    def _reach(self) -> str:
        texts = [variable_wording.reach(self.against)] if self.against else []
        return " ".join(texts + ([self._reach_of_classes()] if self._has_classes_to_test else []))

    def _reach_of_classes(self) -> str:
        power, large = self.power, CRITERIA.large_shift
        shift = f"{power.shift:.1f} standard deviations of ability"
        if self.about_groups:
            return f"A shift of about {shift} in one item would have been found."
        usual = f"{power.n_items} items in a class of {CRITERIA.usual_share:.0%}"
        if power.shift == np.inf:
            return f"Even very large shifts on {usual} could have been missed."
        text = f"Shifts of about {shift} on {usual} would have been found"
        if power.share is not None and power.share < CRITERIA.usual_share:
            text += f", and so would shifts of {large} in a class of about {power.share:.0%}"
        return f"{text}."

    def _likeness(self, dimension: Dimension, subject: str) -> Iterator[str]:
        """What its items look like, where their places or their wording show that."""
        responses, items = self.inquiry.responses, dimension.items
        n_items, sizes = len(responses.item_names), np.abs(dimension.loadings[items])
        turned = {j for j, name in enumerate(responses.item_names) if name in responses.turned}
        places = n_items - 1 - items if self.backwards else items
        if len(turned & set(items)) >= CRITERIA.adjacent * len(turned | set(items)):
            yield f"{subject} the reverse-worded items, so it may be an effect of the wording."
        elif are_a_run(items):
            rises = (
                len(items) > 3 and np.ptp(sizes) > 0 and np.corrcoef(places, sizes)[0, 1] > _RISING
            )
            if rises or places.max() == n_items - 1:
                part = "the test" if places.max() == n_items - 1 else "a part"
                yield f"{subject} the last items of {part}, so it may be speed."
            else:
                yield f"{subject} a run of adjacent items, as under one passage."

    def _on_traits(self) -> Iterator[str]:
        explained = [each for each in self.inquiry.having(Outcome.EXPLAINED) if len(each.items) > 1]
        traits = [e for e in explained if e.dimension is None or e.dimension.direction is not None]
        in_testlets = {j for each in self.model.family.all_testlets for j in each.items}
        traits = [e for e in traits if e.dimension is None or not in_testlets >= set(e.items)]
        for each in traits:
            assert each.rival is not None
            share = "share a further trait" if each.dimension else "seemed to differ by group"
            yield f"{self._named(each.items)} {share}, but {each.rival.explanation}."
            if each.dimension is not None:
                yield from self._likeness(each.dimension, "Those are")
        if any(each.dimension for each in traits) and not self._has_labels:
            yield "An audit with against can show whether known groups differ on such a trait."
        family = self.model.family
        if found := (
            mirrored_family(family, len(self.flagged)) if self.backwards else family
        ).found_testlets:
            yield f"These items go together, and were modelled as testlets: {'; '.join(found)}."

    def _on_people(self) -> Iterator[str]:
        model = self.model
        if not (model.family.styles and model.n_classes > 1):
            return
        sizes = model.values.proportion
        shares = extreme_shares(model) if model.family.n_steps else np.zeros(len(sizes))
        shares[sizes < min(_LEAST_SHARE_NAMED, np.sort(sizes)[-2])] = np.nan
        most, least = int(np.nanargmax(shares)), int(np.nanargmin(shares))
        if (at_random := np.flatnonzero(answer_at_random(model))).size:
            guessers = self._who(at_random[0])
            yield f"It is no fault of the items that {guessers} seems to answer at random."
        elif shares[most] - shares[least] < _LEAST_SHARE_NAMED:
            yield "Some people answer more or less consistently throughout, which is no item bias."
        else:
            yield (
                f"At equal mean ability, {self._who(most)} favours the extremes most: "
                f"{shares[most]:.0%} of its answers are in the lowest or highest category, against "
                f"{shares[least]:.0%} for {self._who(least)}. That holds across the items, so it "
                "accuses none of them."
            )

    @cached_property
    def _met_by_one_group(self) -> list[Label]:
        """The items on which the known groups cannot be compared."""
        judged = self.inquiry.responses
        apart = np.zeros(len(judged.item_names), bool)
        if judged.known is not None and self.about_groups:
            groups = (
                judged.informative & (judged.known == k) for k in range(self.inquiry.n_groups)
            )
            apart = np.sum([judged.answers[rows].max(axis=0) >= 0 for rows in groups], axis=0) < 2
        for tests in self.against.tests if self.against else ():
            untested = np.array([row.status == "untested" for row in tests.rows])
            apart |= untested & ~untested.all()
        places = np.flatnonzero(~self.inquiry.anchors & apart)
        return [judged.item_names[j] for j in places[:: -1 if self.backwards else 1]]

    def _on_untested(self) -> Iterator[str]:
        if names := _listed(flaw.item for flaw in self.analysis.flaws if _was_put_back(flaw)):
            yield _Remedy(
                f"Screening would have set aside {names}, had a separate test not shown DIF there. "
                "Check the scoring, and remove any column that is a label and no item."
            )
        if self._met_by_one_group:
            yield _Remedy(
                f"No two groups answered {_listed(self._met_by_one_group)}, so they cannot be "
                "compared there. Choose the other items in items for a verdict on those alone."
            )

    def _on_set_aside(self) -> Iterator[str]:
        aside, among = self.aside, "groups" if self._has_labels else "classes"
        for detail in {each.flaw.detail: None for each in aside if each.flaw.check == "scale"}:
            yield _Remedy(
                f"{_listed(each.flaw.item for each in aside if each.flaw.detail == detail)} go "
                "with each other but not with the rest, so they may be a scale of their own, or "
                "mark a class. Declare them in scales, or reverse them if they are worded so."
            )
        untested = [each for each in aside if each.result is Result.UNTESTED]
        if names := _listed(each.flaw.item for each in aside if each.result is Result.DIFFERS):
            yield _Remedy(
                f"At equal ability on the other items, the {among} differ on {names}. If such an "
                "item is meant to measure the same ability, that is DIF; if not, leave it out."
            )
        if names := _listed(each.flaw.item for each in untested if not each.flaw.plain):
            yield _Remedy(
                f"{names} could not be tested for DIF, and gross DIF can make an item look flawed. "
                "Remove what is no item of this test"
                + ("." if self._has_labels else ", or give what you know of the people as against.")
            )
        if names := _listed(each.flaw.item for each in aside if each.result is Result.ALIKE):
            yield f"In a separate test, the {among} did not differ on {names}."
        if names := _listed(each.flaw.item for each in untested if each.flaw.plain):
            yield f"The verdict does not cover {names}, where the flaw is plainly in the data."

    def _conditions(self) -> Iterator[str]:
        """What the verdict rests on, whichever it is."""
        inquiry, fitter, responses = self.inquiry, self.inquiry.fitter, self.analysis.responses
        n_judged, n_groups = inquiry.responses.n_respondents, inquiry.n_groups
        if n_blank := responses.n_respondents - n_judged:
            yield (
                f"The verdict leaves out {counted(n_blank, 'respondent')} without a label; the "
                f"estimates use everyone. With n_classes={[n_groups, n_groups + 1]}, the audit "
                "would use them all, and look for a further class."
            )
        elif n_groups > 1 and not self.about_groups:
            yield "The classes are partly latent, so their slopes were not compared."
        if self.against:
            yield from variable_wording.conditions(self.against, responses)
        if small := inquiry.reported.n_negligible:
            yield (
                f"{counted(small, 'shift')} under {CRITERIA.least_shift:.2f} logits could be "
                "detected, and counted as too small to matter."
            )
        if fitter.patterns.n_items > MOST_ITEMS_FOR_RESIDUALS:
            yield f"With over {MOST_ITEMS_FOR_RESIDUALS} items, no further testlet was looked for."
        if fitter.is_sample and (self._has_classes_to_test or not self.against):
            what = "search for classes" if self.against else "verdict"
            size = round(fitter.patterns.n_respondents)
            yield f"The {what} rests on a sample of {size:,}; the estimates use everyone."
        if fitter.design_effect > 1.05:
            cause = "sampling design" if responses.survey else "uneven weights"
            yield f"For the {cause}, the evidence was divided by {fitter.design_effect:.2f}."
