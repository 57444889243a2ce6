"""The methods paragraph: what was done in this fit, and nothing that was not."""

from collections.abc import Iterator

import numpy as np

from asymdif._base.errors import counted, joined
from asymdif._base.version import __version__
from asymdif._model.links import LINKS
from asymdif._report.flaws import set_aside
from asymdif._responses.survey import REPLICATIONS
from asymdif._results.fitted import FittedModel
from asymdif._results.membership import class_name
from asymdif.plot._subjects import judges_items

_LASSO = "along a path of lasso penalties, with each selected set refitted without the penalty"
_STEPWISE = (
    f"Candidate sets of shifts were found {_LASSO}, and by thresholding fits with all shifts "
    "free; shifts were then added or dropped while BIC fell."
)
SELECTIONS = {
    "lasso": f"Shifts were selected {_LASSO}, and the set with the lowest BIC was kept.",
    "stepwise": _STEPWISE,
    "pooled": (
        f"{_STEPWISE} The best sets and their neighbours were then averaged by their approximate "
        "posterior probability, under a prior in which the non-zero shifts share one normal "
        "distribution of sizes. Shifts with a probability above 0.6 were kept, and refitted "
        "without the prior."
    ),
    "averaged": (
        "From the best model of a stepwise search, the joint posterior of the parameters and the "
        "set of shifts was sampled by Hamiltonian Monte Carlo with reversible jumps, under a prior "
        "in which most items have no shift and the others share one normal distribution of sizes."
    ),
}
_MOST_NAMED = 20
_REGRESSIONS = {
    "membership": "Class membership followed a multinomial logit",
    "ability": "Ability within a class followed a linear regression",
}


def methods(fit: FittedModel) -> str:
    parts = [_data, _model, _groups, _estimation, _selection, _class_count, _errors]
    if fit.analysis.verdict:
        parts = [_data, _audit, _variables, _model, _groups, _estimation, _audit_averaging, _errors]
    return " ".join(sentence for part in parts for sentence in part(fit))


def search(fit: FittedModel) -> str:
    text = f"The reported model {'converged' if fit.solution.converged else 'did not converge'}."
    if fit.n_classes > 1:
        starts = fit.choice.starts
        reached = sum(start.reached_best for start in starts)
        text += f" Of {counted(len(starts), 'start')}, {reached} led to the best solution."
    return text


def _data(fit: FittedModel) -> Iterator[str]:
    responses = fit.responses
    yield (
        f"The answers of {counted(fit.responses.n_respondents, 'respondent')} to "
        f"{counted(len(responses.item_names), 'item')} were analysed with asymdif {__version__}."
    )
    if unused := int((~responses.informative).sum()):
        yield f"The fit left out {counted(unused, 'row')} with no answer or no weight."
    if constant := len(responses.left_out) - len(set_aside(fit)):
        yield (
            f"The fit excluded {counted(constant, 'further item')} that "
            "everybody answered alike or nobody answered."
        )
    given = responses.frequency @ (responses.answers >= 0).sum(axis=1)
    if (absent := 1 - given / (fit.responses.n_respondents * len(responses.item_names))) > 0:
        share = f"{absent:.1%}" if absent >= 0.001 else "under 0.1%"
        yield f"Missing answers ({share}) were treated as missing at random, not as wrong."
    if responses.scales:
        yield "Each item's categories were scored 0, 1, 2 and so on, without any that were unused."
    if responses.turned:
        yield f"The scoring of {joined(responses.turned, _MOST_NAMED)} was reversed."
    if responses.counts is not None:
        yield "Rows were counted by their frequencies."
    if responses.weights is not None:
        yield "Sampling weights were rescaled to sum to the number of respondents."


def _audit(fit: FittedModel) -> Iterator[str]:
    analysis, aside = fit.analysis, set_aside(fit)
    outcome = "no item was set aside"
    if aside:
        outcome = f"{counted(len(aside), 'further item')} ({joined(aside, _MOST_NAMED)}) "
        outcome += f"{'was' if len(aside) == 1 else 'were'} set aside"
    yield f"The audit screened the answers for flaws that can pass for DIF, and {outcome}."
    text = (
        "It compared one-class models by BIC, among them models with slopes, other links and "
        "shapes of ability, guessing and testlets"
    )
    if max(analysis.choices) == 1:
        yield f"{text}. No model with more classes is kept in this result."
    elif fit.responses.all_known:
        yield (
            f"{text}. The groups were compared on every item, beside any further traits, and "
            "effects too small to matter were dropped."
        )
    else:
        yield f"{text}, and then added classes and shifts, with those shapes estimated again."
        yield (
            "Any class with shifts that improved on one class was challenged with testlets, richer "
            "item curves and a second skill, and shifts too small to matter were dropped."
        )
    if fit.settings.anchors:
        yield f"The analyst held {joined(fit.settings.anchors, _MOST_NAMED)} free of DIF."
    if fit.verdict is None:
        yield (
            f"The audit reported {counted(analysis.selected, 'class', 'classes')}; the analyst "
            f"shows the model with {fit.n_classes}, to which its verdict does not apply."
        )


def _variables(fit: FittedModel) -> Iterator[str]:
    if names := [each.name for each in fit.responses.variables]:
        yield (
            f"Each item's level and slope were tested against {joined(names, _MOST_NAMED)} by "
            "score tests, with each variable's effect on ability and any other variables allowed "
            "for, and with the origin set by the majority of the items. An effect was flagged at "
            "a false discovery rate of "
            f"{fit.settings.fdr or 0.05:g} over all items and variables (Benjamini and Hochberg), "
            "if it reached 0.43 logits and no rival explained it. The reported model does not "
            "hold those effects."
        )


def _model(fit: FittedModel) -> Iterator[str]:
    slopes = "a slope per item" if fit.family.slopes else "all slopes 1"
    yield (
        f"The {'reported ' * bool(fit.verdict)}model was the mixture item response model of "
        "Wallin and Huang (“Latent Impact and Differential Item Functioning Analysis for "
        "Asymmetric IRT Models”), here with a "
        f"{LINKS[fit.family.link].title} link, a {fit.family.population.distribution.title} "
        f"distribution of ability, and {slopes}."
    )
    if fit.family.extras:
        yield f"The model also had {joined(fit.family.extras)}."
    if scales := fit.family.scales:
        yield (
            f"Each scale ({joined(fit.family.scale_names, _MOST_NAMED)}) measured a normal trait "
            "of its own, with a mean and standard deviation per class. Their correlations were the "
            f"same in every class, and came from {counted(scales.n_factors, 'common factor')}."
        )
    if fit.family.extra_traits:
        yield "Extra traits were standard normal in every class, with loadings in echelon form."
    covariates = fit.responses.covariates
    for target, how in _REGRESSIONS.items():
        if names := covariates.names(target) if covariates else []:
            yield f"{how} on {joined(names, _MOST_NAMED)}, estimated jointly with the rest."
    fixed = fit.solution.structure.reference_scale
    held = 0 if fit.family.slopes else fit.order.index(0)
    scale = "The scale of ability" if fit.n_classes == 1 else f"The scale of class {held}"
    scale += " was estimated" if fixed is None else f" was fixed at {fixed:g}"
    if len(fit.settings.reference_scales) > 1:
        scale += " (BIC chose between a free scale and a scale of 1)"
    if fit.n_classes > 1:
        has_shifts = judges_items(fit) or fit.parameters.affected.any()
        shifts = ", and may shift the difficulty of items (DIF)" if has_shifts else ""
        yield (
            f"The reference is {class_name(fit, 0)}{', with location 0' * (not fit.family.fixed)}. "
            "Each other class has its own location and "
            f"scale (impact){shifts}."
        )
    yield f"{scale}."
    if fit.order != tuple(range(fit.n_classes)):
        yield (
            f"After fitting, classes {joined(fit.order)} were renumbered as "
            f"{joined(range(fit.n_classes))}; the estimates here use the new numbers."
        )


def _groups(fit: FittedModel) -> Iterator[str]:
    responses = fit.responses
    if responses.known is None:
        return
    groups = joined(responses.group_labels, _MOST_NAMED)
    if responses.all_known:
        yield f"The classes were known groups ({groups}); the likelihood is conditional on them."
    else:
        labelled = round(responses.frequency[responses.known >= 0].sum())
        yield (
            f"Membership of a group ({groups}) was known for {counted(labelled, 'respondent')}, "
            "and latent for the rest."
        )


def _estimation(fit: FittedModel) -> Iterator[str]:
    starts = fit.choice.starts
    text = "Parameters were estimated by marginal maximum likelihood with numerical quadrature"
    if fit.n_classes > 1 and starts:
        text += f", from {counted(len(starts), 'start')} (seed {fit.settings.seed})"
    yield f"{text}."
    if fit.choice.draws:
        yield (
            "The classes and shifts that are reported are posterior medians, and the items' "
            "parameters maximise the likelihood given those."
        )
    everyone = fit.responses.n_respondents
    if (sample := min((start.n_respondents for start in starts), default=everyone)) < everyone:
        yield f"The search began on a sample of {sample:,}; the final estimates use everyone."
    if not fit.solution.converged:
        yield "The estimation did not converge."


def _selection(fit: FittedModel) -> Iterator[str]:
    settings, names = fit.settings, fit.responses.item_names
    if fit.n_classes == 1 and len(settings.n_classes) == 1:
        return
    if not settings.testable(names).any():
        yield "No item was allowed to shift."
        return
    if settings.dif_items is not None:
        yield (
            "The items allowed to shift were named in advance "
            f"({joined(settings.dif_items, _MOST_NAMED)}), and none was selected from the data."
        )
    else:
        # Only one class count is averaged, and the others stay as pooling left them.
        skipped = settings.selection == "averaged" and fit.n_classes > 1 and not fit.choice.draws
        selection = "pooled" if skipped else settings.selection
        yield SELECTIONS[selection]
        if selection == "averaged":
            yield _flagging(fit)
        unpooled = fit.choice.dif_probability is None
        if selection == "pooled" and unpooled and fit.flagged.any():
            yield (
                "Here most items shifted in a class, against that prior, so the stepwise model "
                "with the lowest BIC is reported instead."
            )
        if settings.penalties is not None:
            penalties = [f"{penalty:g}" for penalty in settings.penalties]
            yield f"The penalties were {joined(penalties, _MOST_NAMED)}."
        if settings.anchors:
            yield f"The analyst held {joined(settings.anchors, _MOST_NAMED)} free of DIF."
    if settings.direction != "any":
        reference = "the reference class" if fit.order[0] == 0 else f"class {fit.order.index(0)}"
        yield f"Shifts could only make an item {settings.direction} than in {reference}."


def _audit_averaging(fit: FittedModel) -> Iterator[str]:
    if fit.choice.draws:
        yield SELECTIONS["averaged"]
        yield f"{_flagging(fit)} Only items that had withstood the rival accounts were eligible."


def _flagging(fit: FittedModel) -> str:
    rate = fit.settings.false_discovery_rate
    return (
        f"Items were flagged at a posterior false discovery rate of {rate:g}, and none with a "
        f"probability of DIF below {1 - 2 * rate:g}."
    )


def _class_count(fit: FittedModel) -> Iterator[str]:
    analysis = fit.analysis
    if len(analysis.choices) > 1:
        rule = "BIC"
        if analysis.choices[analysis.selected].draws and 1 in analysis.choices:
            rule += ", with one class rejected if any item's probability of DIF was above 0.9"
        text = (
            f"Models with {joined(list(analysis.choices))} classes were compared by {rule}, "
            f"which chose {analysis.selected}"
        )
        instead = f"; the analyst reports the model with {fit.n_classes}"
        yield f"{text}{instead if fit.n_classes != analysis.selected else ''}."
    elif not analysis.responses.all_known:
        yield f"Only the model with {counted(fit.n_classes, 'class', 'classes')} was fitted."


def _errors(fit: FittedModel) -> Iterator[str]:
    if not np.isfinite(fit.estimates.errors["difficulty"]).any():
        yield "Standard errors could not be computed."
        return
    if fit.choice.draws:
        weighted = fit.responses.survey or fit.responses.weights is not None
        yield (
            "Standard errors and 95% central intervals come from the posterior, over all sets of "
            f"shifts{', with the log-likelihood divided by a design effect' * bool(weighted)}."
        )
        return
    source = "come from the observed information"
    if (survey := fit.responses.survey) and (replicates := survey.replicates):
        source = (
            f"are design-based (linearised), from {replicates.factors.shape[1]} replicate weights "
            f"({REPLICATIONS[replicates.method]}, with a variance factor of {replicates.scale:.4g})"
        )
    elif survey:
        parts = {
            "weights": fit.responses.weights is not None,
            "clusters": survey.cluster is not None,
            "strata": survey.stratified,
        }
        design = joined([name for name, present in parts.items() if present])
        source = f"are design-based (linearised), and allow for the {design}"
    elif fit.responses.weights is not None:
        source = "are sandwich estimates that allow for the weights, but not for clusters or strata"
    yield (
        f"Standard errors {source}; intervals are 95% Wald intervals, conditional on the reported "
        "model."
    )
