"""Plain sentences on what limits a result."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy import special

from asymdif._base.arrays import Integers
from asymdif._base.errors import counted, joined, listing
from asymdif._base.workers import Workers
from asymdif._inference.uncertainty import MOST_PARAMETERS
from asymdif._model.blocks import Block, Index
from asymdif._responses.prepare import doubts_about_groups
from asymdif._results.fitted import FittedModel
from asymdif._results.membership import class_name, separation_warnings
from asymdif._solver.engine import Engine

_FEWEST_ANCHORS = 4
_EXTREME_SHARE = 0.9
_NARROW_SPREAD = 0.3  # of the anchors' difficulties, in standard deviations of ability
_TINY_SHARE, _TINY_SIZE = 0.05, 30
_LOW_ENTROPY, _LOW_POSTERIOR = 0.25, 0.7
_CLOSE_BIC, _EQUAL_BIC = 6.0, 2.0
_MOST_NAMED = 12
_LARGE_SAMPLING_ERROR = 0.1
_LEVEL = 0.01  # for all of the held items together
_LEAST_DRIFT = 0.3  # on the link's scale; a bank's own error would otherwise show in large samples


def warnings_of(fit: FittedModel) -> list[str]:
    if fit.reported.warnings is None:
        checks = [_data, _drift, _search, _averaging, _other_optima, _family, _class_count]
        checks += [
            _traits,
            _sparsity,
            _anchors,
            _classes,
            separation_warnings,
            _bounds,
            _information,
        ]
        fit.reported.warnings = tuple(sentence for check in checks for sentence in check(fit))
    return list(fit.reported.warnings)


def doubt_of(fit: FittedModel) -> str:
    """What must be said before any DIF, if one class explains the data as well."""
    if fit.reported.doubt is None:
        latent = fit.n_classes > 1 and not fit.responses.group_labels and not fit.verdict
        rival = fit.analysis.one_class_rival(fit.n_classes) if latent else None
        fit.reported.doubt = ""
        if rival is not None and rival.bic_gain > -_EQUAL_BIC:
            lower = (
                f"{rival.bic_gain:,.0f} points lower" if rival.bic_gain > _EQUAL_BIC else "the same"
            )
            fit.reported.doubt = (
                f"Do not act on this fit yet: a model with one class and no DIF "
                f"({rival.family.description}) explains the data as well, with a BIC about {lower}"
                f"{' on a sample of the rows' if rival.sampled else ''}. The classes below may "
                "only be mending the model. For a verdict, run audit() or 'asymdif audit'."
            )
    return fit.reported.doubt


def _data(fit: FittedModel) -> Iterator[str]:
    yield from dict.fromkeys(flaw.detail for flaw in fit.analysis.flaws)
    yield from doubts_about_groups(fit.responses.group_labels)
    left_out = fit.responses.left_out
    for reason in dict.fromkeys(reason for _, reason in left_out):
        names = [name for name, why in left_out if why == reason]
        subject = "Item {} was" if len(names) == 1 else "Each of the items {} was"
        yield f"{subject.format(listing(names, len(names)))} left out, because {reason}."
    scales = zip(fit.responses.item_names, fit.responses.scales, strict=False)
    if unused := [f"{joined(each.unused)} on {name!r}" for name, each in scales if each.unused]:
        yield (
            f"Nobody chose the category {'; '.join(unused)}. Each such category is unused, and was "
            "merged with its neighbour, so its item has fewer steps in the model."
        )
    for part in (fit.responses.covariates, fit.responses.survey, fit.analysis):
        yield from part.notes if part else ()


def _search(fit: FittedModel) -> Iterator[str]:
    if not fit.solution.converged:
        remedies = ["fewer classes"] * (fit.n_classes > max(len(fit.responses.group_labels), 1))
        remedies += ["another seed" if fit.analysis.verdict else "more starts (n_starts)"]
        yield (
            "The best solution did not converge, so its estimates are provisional. "
            f"Try {', or '.join(remedies)}."
        )
    starts = fit.choice.starts
    latent = fit.n_classes > 1 and not fit.responses.all_known and not fit.choice.draws
    # An audit takes its one start from the dimension that it has found.
    if latent and not fit.analysis.verdict and sum(start.reached_best for start in starts) < 2:
        yield (
            "The best solution was reached from one start only, so a better one may exist. "
            f"Repeat the fit with more starts, such as n_starts={max(4 * len(starts), 100)}."
        )


def _averaging(fit: FittedModel) -> Iterator[str]:
    draws, settings = fit.choice.draws, fit.settings
    if draws and draws.error > _LARGE_SAMPLING_ERROR:
        yield (
            f"The sampler moved slowly between models, so a probability of DIF may be off by "
            f"{2 * draws.error:.1f} by chance alone. Repeat the fit with another seed, and trust "
            "what agrees."
        )
    if not draws and fit.n_classes > 1 and any(c.draws for c in fit.analysis.choices.values()):
        yield (
            f"This class count was not averaged, so its selection is 'pooled'"
            f"{'' if settings.fdr is None else ' and ignores fdr'}. To average it, fit with "
            f"n_classes={fit.n_classes}."
        )


def _other_optima(fit: FittedModel) -> Iterator[str]:
    holds, names = fit.choice.holds, fit.responses.item_names
    if holds is None or not (fit.flagged & ~holds).any():
        return
    firm, loose = ([names[j] for j in np.flatnonzero(fit.flagged & on)] for on in (holds, ~holds))
    opening = "The search met other solutions that fit nearly as well"
    if not firm:
        yield f"{opening}, and no flagged item holds across them all. Treat each as tentative."
        return
    yield (
        f"{opening}. Of the {len(firm) + len(loose)} flagged items, {len(firm)} "
        f"{'holds' if len(firm) == 1 else 'hold'} across them all: {joined(firm, _MOST_NAMED)}. "
        f"Treat the rest as tentative: {joined(loose)}."
    )


def _family(fit: FittedModel) -> Iterator[str]:
    rival = fit.analysis.rival(fit.n_classes) if fit.n_classes > 1 and not fit.verdict else None
    if rival is None or rival.bic_gain < _CLOSE_BIC:
        return
    stated = ", ".join(
        f"{name}={'...' if isinstance(value, tuple | dict) else repr(value)}"
        for name, value in rival.family.arguments().items()
    )
    classes = counted(rival.n_classes, "class", "classes")
    yield (
        f"Another model fits better: {stated} with {classes} has a BIC about "
        f"{rival.bic_gain:,.0f} points lower"
        f"{' on a sample of the rows' if rival.sampled else ''}. A wrong model can show up as "
        "false classes and false DIF, so fit that one too, and compare() the two."
    )


def _class_count(fit: FittedModel) -> Iterator[str]:
    for count in () if fit.verdict else fit.analysis.choices:
        gap = fit.analysis.criteria_of(count).bic - fit.criteria.bic
        model = "The model with " + counted(count, "class", "classes")
        if count != fit.n_classes and abs(gap) < _CLOSE_BIC:
            yield (
                f"{model} is within {abs(gap):.1f} BIC points of this one, so the class count is "
                f"uncertain. Look at model({count}) too."
            )
        elif gap < 0 and (count == fit.analysis.selected or fit.choice.draws):
            yield f"{model} has a BIC that is {-gap:.1f} points lower than this one's."


def _traits(fit: FittedModel) -> Iterator[str]:
    scales = fit.family.scales
    if scales and scales.restricts_correlations:
        yield (
            f"The correlations of the {len(scales.members)} scales are those that "
            f"{counted(scales.n_factors, 'common factor')} can give, so that of any one pair is "
            "approximate. For a pair's own correlation, fit those two scales alone."
        )
    if scales and (whole := fit.solution.on_bound()["angle"].any(axis=0)).any():
        yield (
            f"The scale {listing(np.compress(whole, fit.family.scale_names).tolist())} has nothing "
            "left beside what the scales have in common (a Heywood case), and the standard errors "
            "assume that. If it correlates almost perfectly with another, join the two."
        )
    if scales and fit.family.population.has_offsets:
        yield (
            "Covariates of ability act through what the scales have in common, so all of them "
            "move the scales in the same proportions. An effect on one scale alone is not "
            "measured: for that, give the covariate as groups, or fit that scale alone."
        )
    if fit.family.extra_traits and fit.flagged.any() and not fit.analysis.verdict:
        yield (
            "The extra traits are held alike in every class, so a class that differs on one shows "
            "DIF in the items that load on it. If such items are a scale, declare it in scales."
        )


def _by_scale(fit: FittedModel) -> Iterator[tuple[int, Integers, str]]:
    """Each declared trait, its items, and the words that say which it is."""
    for trait, items in enumerate(fit.parameters.layout.trait_items):
        yield (
            trait,
            items,
            f" in the scale {fit.family.scale_names[trait]!r}" if fit.family.scale_names else "",
        )


def _sparsity(fit: FittedModel) -> Iterator[str]:
    other = "another link" if fit.family.slopes else "slopes=True and other links"
    remedy = (
        f"The shifts may be mending a model that fits poorly: try {other}, and compare the fits."
    )
    if fit.analysis.verdict:  # which has chosen the curves itself
        remedy = "Begin with the costliest, and check that the other items are ones you trust."
    for _, items, where in _by_scale(fit):
        if 2 * (n_flagged := fit.flagged[items].sum()) > len(items):
            yield (
                f"More than half of the items{where} are flagged ({n_flagged} of {len(items)}), so "
                f"the sparsity assumption, that most items are free of DIF, is in doubt. {remedy}"
            )


def _anchors(fit: FittedModel) -> Iterator[str]:
    stated, sd = fit.parameters, fit.family.population.distribution.sd
    answered, earned = fit.analysis.patterns.item_totals
    spreads = sd * np.sqrt(np.exp(2 * stated.log_scales) @ stated.proportion)
    doubt = "so the split between impact and DIF is weakly held."
    for k, (trait, items, where) in product(range(1, fit.n_classes), _by_scale(fit)):
        anchors, who = items[~fit.tested[k, items]], class_name(fit, k)
        if len(anchors) == len(items):
            continue
        share = np.median((earned / answered / fit.responses.n_steps)[anchors])
        if len(anchors) < _FEWEST_ANCHORS:
            yield f"For {who}, there are few anchors{where} ({len(anchors)}), {doubt}"
        if share > _EXTREME_SHARE or share < 1 - _EXTREME_SHARE:
            kind = "easy" if share > 0.5 else "hard"
            result = "gets a mean score of" if fit.family.n_steps else "is answered correctly by"
            yield (
                f"The anchors of {who}{where} are too {kind} to say much about ability (the "
                f"middle one {result} {share:.0%}), {doubt}"
            )
        span = np.ptp(stated.difficulty[anchors]) if len(anchors) > 1 else np.inf
        if span < _NARROW_SPREAD * spreads[trait]:
            yield f"The anchors of {who}{where} are much alike in difficulty, {doubt}"


def _classes(fit: FittedModel) -> Iterator[str]:
    if fit.n_classes == 1:
        return
    responses = fit.responses
    for k, share in enumerate(fit.parameters.proportion):
        size = share * fit.responses.n_respondents
        if size < _TINY_SIZE or (share < _TINY_SHARE and not responses.all_known):
            yield (
                f"{f'Class {k}' if fit.groups[k] is None else 'The ' + class_name(fit, k)} "
                f"is tiny ({share:.1%}, about {size:.0f} respondents). Its estimates "
                "rest on few people, and may describe outliers rather than a group."
            )
    if not responses.all_known:
        entropy = fit.posterior.entropy(responses.row_weight)
        sure = np.nan_to_num(fit.posterior.mean_posterior(responses.row_weight))
        if entropy < _LOW_ENTROPY or sure.min() < _LOW_POSTERIOR:
            yield (
                f"The classes are poorly separated (entropy {entropy:.2f}), so the class of any "
                "one respondent is uncertain. Use the class probabilities, not the assigned class."
            )


def _owner(fit: FittedModel, axis: Index | str, index: int) -> str | None:
    if axis == "class":
        return class_name(fit, fit.order.index(index))
    if isinstance(axis, str):
        return repr(fit.responses.item_names[index])
    if axis.name.endswith("covariate") and fit.responses.covariates:
        return repr(fit.responses.covariates.names(axis.name.split()[0])[index])
    return f"the {axis.name} {axis.labels[index]!r}" if axis.of_item else None


def _parameter_name(fit: FittedModel, block: Block, place: Sequence[int]) -> str:
    each = (_owner(fit, axis, index) for axis, index in zip(block.axes, place, strict=True))
    owners = [owner for owner in each if owner]
    name = " of ".join([f"the {block.noun}", " in ".join(owners[::-1])]).removesuffix(" of ")
    restated = block.absorbed_by and fit.order[0] != 0
    return f"{name} against {class_name(fit, fit.order.index(0))}" if restated else name


def _bounds(fit: FittedModel) -> Iterator[str]:
    stuck = fit.solution.on_bound()
    names = [
        _parameter_name(fit, block, place)
        for block in stuck.layout.blocks
        if not block.auxiliary
        for place in np.argwhere(stuck[block.name]).tolist()
    ]
    if names:
        more = f" and {len(names) - 6} more" if len(names) > 6 else ""
        yield (
            f"A parameter sits on a bound: {', '.join(names[:6])}{more}. The bound, not the data, "
            "sets such a value, so it has no standard error, and the others assume it."
        )


def _information(fit: FittedModel) -> Iterator[str]:
    uncertainty = fit.analysis.uncertainty(fit.n_classes)
    if uncertainty.too_large:
        yield f"Standard errors are not computed for more than {MOST_PARAMETERS:,} parameters."
    if uncertainty.singular:
        yield (
            "The information matrix is singular: the data do not determine some parameters, and "
            "their standard errors are missing."
            + ("" if fit.analysis.verdict else " Fewer classes or no slopes may be identified.")
        )


def _drift(fit: FittedModel) -> Iterator[str]:
    """By a score test of each difficulty. Drift in everybody is no DIF, so nothing else sees it."""
    if fit.family.fixed is None:
        return
    held = np.flatnonzero([bool(each) for each in fit.family.fixed.items])
    values, patterns, survey = fit.solution.parameters, fit.analysis.patterns, fit.analysis.survey
    columns = values.layout.indices("threshold")[held]
    with Workers(fit.analysis.n_jobs) as workers:
        engine = Engine(patterns, fit.family, workers)
        model = engine.likelihood(values, fit.solution.n_nodes)
        score = np.abs(model.evaluate(values.vector)[1][columns])
        information = engine.score_products(model, columns).diagonal()
        variance = (
            survey.score_variance(model, columns)
            if survey
            else engine.score_products(model, columns, patterns.squared_weight)
        ).diagonal()
    clear = score > -special.ndtri(_LEVEL / 2 / len(held)) * np.sqrt(np.abs(variance))
    if len(drifted := held[clear & (score > _LEAST_DRIFT * information)]):
        names = [fit.responses.item_names[j] for j in drifted]
        yield (
            f"The bank's difficulty does not fit the answers to {listing(names)}. Such drift "
            "distorts the scale, and can pass for a class or hide one. Check the bank's link, or "
            "leave those items out of fixed and run again."
        )
