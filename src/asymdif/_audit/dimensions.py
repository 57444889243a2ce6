"""The dimensions that a model has beside ability: which items share each, and how people lie on it.

DIF is such a dimension on which people fall into two kinds (Shealy and Stout). A normal trait has
no skewness and no excess kurtosis, and two kinds have a kurtosis of their squared skewness less 2.
The scores for those two cumulants therefore weigh a class against a trait without fitting it. With
every other parameter projected out (Neyman's C(alpha)), they are normal under either.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from asymdif._audit.criteria import CRITERIA
from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._model.quadrature import grid_of, rule_sizes
from asymdif._model.terms import FIRST_GAP, FIRST_OUTER, INNER
from asymdif._rivals.models import Fitter, Model
from asymdif._rivals.traits import loadings_of

_LEAST_RULE = 6  # nodes on a normal axis, which give it the moments that a kurtosis's score needs
_MOST_MARKERS = 40  # items from which directions are tried
_LEAST_ANGLE = 0.6  # the sine of the angle between a direction and those before it
_RESAMPLES, _BATCHES = 10_000, 400
# The shares that a class may have. Above a half, it lies on the low side of the dimension.
_SHARES = np.arange(2, 39) / 40
_SKEWNESS = (1 - 2 * _SHARES) / np.sqrt(_SHARES * (1 - _SHARES))
_CUMULANTS = np.column_stack([_SKEWNESS / 6, (_SKEWNESS**2 - 2) / 24])


@dataclass(frozen=True)
class Shape:
    """The Bayes factor of two kinds of people against a normal trait, and its tail under each."""

    chance_if_trait: float  # of a factor this large
    chance_if_class: float  # of one this small
    share: float  # of the people on the high side, if there are two kinds

    @classmethod
    def of(cls, score: Floats, residuals: Floats) -> "Shape":
        """`residuals` are the rows' parts in the two scores, scaled to sum their information.

        A sample with light tails also understates its own variance, and so would look too much like
        two kinds. The tails therefore come from a bootstrap-t, over batches of rows.
        """
        first, second = residuals.T
        parts = np.column_stack([first, second, first**2, 2 * first * second, second**2])
        batch = np.random.default_rng(0).permutation(len(parts)) % _BATCHES
        sums = np.column_stack([np.bincount(batch, each, _BATCHES) for each in parts.T])
        squares = parts[:, 2:].sum(axis=0)
        skew, kurtosis = _CUMULANTS.T
        terms = np.array([skew, kurtosis, -(skew**2) / 2, -skew * kurtosis / 2, -(kurtosis**2) / 2])

        def factor(statistics: Floats) -> Floats:
            logliks = statistics @ terms
            top = logliks.max(axis=-1)
            return top + np.log(np.exp((logliks.T - top).clip(-50)).mean(axis=0))

        seen = np.append(score, squares)
        if_trait = _resamples() @ (sums - sums.mean(axis=0)).astype(np.float32)
        if_trait = if_trait + np.append([0, 0], squares)
        if_class = if_trait.copy()
        if_class[:, :2] += np.resize(_CUMULANTS, (len(if_class), 2)) @ (residuals.T @ residuals)
        above, below = factor(if_trait) >= factor(seen), factor(if_class) <= factor(seen)
        return cls(above.mean(), below.mean(), _SHARES[(seen @ terms).argmax()])


@dataclass(frozen=True, eq=False)
class Dimension:
    direction: Floats | None  # among the extra traits; None for a testlet
    loadings: Floats  # on the link's scale, less what they have in common with the slopes
    common: Floats  # per scale: the multiple of the slopes that was taken out
    items: Integers  # those whose loadings are beyond chance, and large enough to matter
    sparsity: float  # the log odds that most of its loadings are zero, and not spread over all
    chance_of_rest: float = 1.0  # of the other items' loadings together, if they are all zero
    shape: Shape = Shape(1.0, 1.0, 0.5)

    @property
    def is_run(self) -> bool:
        return are_a_run(self.items)


def are_a_run(items: Integers) -> bool:
    return bool(len(items) > 1 and len(items) >= CRITERIA.adjacent * (np.ptp(items) + 1))


def dimensions_of(fitter: Fitter, model: Model, anchors: Flags) -> list[Dimension]:
    """The extra traits, rotated to simple structure, and the testlets that were found."""
    found, inner_of = _simple_structure(fitter, model, anchors), []
    forms = np.zeros((len(found) + len(model.family.found_testlets), model.n_classes, FIRST_GAP))
    first = FIRST_OUTER + model.values.layout.cells.n_outer - model.n_extra_traits
    for form, each in zip(forms, found, strict=False):
        form[:, first : first + model.n_extra_traits] = each.direction
        inner_of.append(-1)
    for number, testlet in enumerate(model.family.all_testlets):
        if not testlet.declared:
            forms[len(found), :, INNER] = 1
            inner_of.append(number)
            loadings, common = model.values.coordinate(INNER)[0], np.zeros(1)
            own = loadings * (model.values.layout.inner_of == number)
            found.append(Dimension(None, own, common, np.array(testlet.items), np.inf))
    shapes = _shapes(fitter, model, forms, np.array(inner_of)) if found else []
    return [replace(each, shape=shape) for each, shape in zip(found, shapes, strict=True)]


def _simple_structure(fitter: Fitter, model: Model, anchors: Flags) -> list[Dimension]:
    """The directions in which fewest items load, as BIC counts them."""
    loadings, values = loadings_of(model), model.values
    if not len(loadings):
        return []
    layout, n_traits, answered = values.layout, len(loadings), fitter.patterns.item_totals[0]
    information = model.information
    # A loading is a regression on the trait, of which the answers reveal this covariance.
    every = np.vstack([values.slope * np.exp(values.log_scales[layout.trait_of, 0]), loadings])
    precision = (every * information * answered / fitter.patterns.n_respondents) @ every.T
    revealed = np.eye(len(every)) - np.linalg.inv(np.eye(len(every)) + precision)
    errors = np.linalg.pinv(revealed)[1:, 1:]
    weight = information * answered / fitter.design_effect
    price = fitter.price / fitter.design_effect

    directions = _trial_directions(every, weight)
    along = directions @ loadings
    common = np.column_stack(
        [
            _weighted_medians(along[:, own] / values.slope[own], (weight * values.slope**2)[own])
            for own in (_among(layout.trait_of == t, anchors) for t in range(layout.n_traits))
        ]
    )
    apart = along - layout.per_item(common) * values.slope
    variances = np.einsum("ua,ab,ub->u", directions, errors, directions)[:, None] / weight
    cost = np.minimum(apart**2 / variances, price).sum(axis=1)
    found, rest = [], directions
    for _ in range(n_traits):
        u = int(np.where(np.linalg.norm(rest, axis=1) >= _LEAST_ANGLE, cost, np.inf).argmin())
        rest = rest - np.outer(rest @ rest[u], rest[u]) / (rest[u] @ rest[u])
        # Two equal classes on this dimension would be twice its loading apart.
        matters = 2 * np.abs(apart[u]) * model.to_logits >= CRITERIA.least_shift
        items = np.flatnonzero(
            (apart[u] ** 2 > CRITERIA.loading_beyond_noise * variances[u]) & matters & ~anchors
        )
        sparsity = np.inf if anchors.any() else _sparsity(apart[u], variances[u])
        others = np.delete(apart[u] ** 2 / variances[u], items)
        chance = float(chdtrc(max(len(others) - layout.n_traits, 1), others.sum()))
        found.append(Dimension(directions[u], apart[u], common[u], items, sparsity, chance))
    return found


def _among(items: Flags, anchors: Flags) -> Flags:
    return items & anchors if (items & anchors).any() else items


def _trial_directions(every: Floats, weight: Floats) -> Floats:
    """Each leaves as many items without a loading as there are extra traits."""
    n_traits = len(every) - 1
    if n_traits == 1:
        return np.ones((1, 1))
    strength = -weight * (every**2).sum(axis=0)
    markers = np.argsort(strength, kind="stable")[: _MOST_MARKERS * 2 // n_traits]
    sets = every.T[np.array(list(combinations(markers, n_traits)))]
    directions = np.vstack([np.linalg.svd(sets)[2][:, -1, 1:], np.eye(n_traits)])
    return directions / (np.linalg.norm(directions, axis=1, keepdims=True) + 1e-12)


def _weighted_medians(values: Floats, weights: Floats) -> Floats:
    order = np.argsort(values, axis=1)
    middle = (weights[order].cumsum(axis=1) < weights.sum() / 2).sum(axis=1)
    return np.take_along_axis(values, order, axis=1)[np.arange(len(values)), middle]


def _sparsity(loadings: Floats, variances: Floats) -> float:
    """The log-likelihood ratio of zeros for most and a normal for the rest, to a normal for all."""

    def density(mean: Floats | float, spread: Floats | float) -> Floats:
        total = variances + np.square(spread)
        return np.exp(-0.5 * (loadings - mean) ** 2 / total) / np.sqrt(total) + 1e-300

    size = np.abs(loadings).max()
    means = size * np.linspace(-1, 1, 21)[:, None, None]
    spreads = size * np.geomspace(0.1, 1, 8)[:, None]
    slab, shares = density(means, spreads), np.linspace(0.05, 0.5, 10)[:, None, None, None]
    # The other traits leave a little on every item.
    sparse = np.log(shares * slab + (1 - shares) * density(0.0, 0.05 * size)).sum(axis=-1).max()
    return float(sparse - np.log(slab).sum(axis=-1).max())


@cache
def _resamples() -> NDArray[np.float32]:
    """How often each batch of rows is drawn, less one. They are the same in every audit."""
    return (np.random.default_rng(0).poisson(size=(_RESAMPLES, _BATCHES)) - 1).astype(np.float32)


def _hermite_scores(
    fitter: Fitter, model: Model, forms: Floats, inner_of: Integers
) -> tuple[Floats, Floats]:
    """For each dimension's two cumulants: the patterns' scores, and the gradient on their grid."""
    engine, values, patterns = fitter.engine(model.family), model.values, fitter.patterns
    n_nodes, answered = model.solution.n_nodes, patterns.item_totals[0] / patterns.n_respondents
    outer, inner = rule_sizes(values, model.information * answered, n_nodes)
    outer = tuple(min(n, fitter.most_outer) for n in outer)
    # A rule's few nodes are themselves a few kinds of people, so a dimension's is twice as fine.
    for_traits = tuple(max(2 * n, _LEAST_RULE) for n in outer), min(inner, fitter.most_outer)
    for_testlets = outer, max(2 * inner, _LEAST_RULE)
    moments, gradients, wide = [], [], model.family.population.has_offsets
    for own, rules in ((inner_of < 0, for_traits), (inner_of >= 0, for_testlets)):
        if own.any():
            grid = grid_of(model.family.trait, n_nodes, wide, *rules)
            likelihood = engine.likelihood_on(grid, model.n_classes)
            gradients += [likelihood.evaluate(values.vector)[1]] * 2 * own.sum()
            moments.append(engine.moments(likelihood, forms[own], inner_of[own])[1])
    first, second, third, fourth = np.concatenate(moments, axis=1).T
    hermite = np.stack([third - 3 * first, fourth - 6 * second + 3], axis=1)
    return hermite.reshape(-1, len(patterns)).T, np.array(gradients)


def _shapes(fitter: Fitter, model: Model, forms: Floats, inner_of: Integers) -> list[Shape]:
    engine, values, patterns = fitter.engine(model.family), model.values, fitter.patterns
    hermite, gradients = _hermite_scores(fitter, model, forms, inner_of)
    likelihood = engine.likelihood(values, model.solution.n_nodes)
    likelihood.evaluate(values.vector, False)
    columns = np.flatnonzero(model.solution.structure.free().vector)
    scores, prior = engine.scores(likelihood, columns), values.layout.prior_precision[columns]
    weighted = scores.T * patterns.weight
    of_rest = weighted @ scores + np.diag(prior + 1e-3)
    follow = np.linalg.solve(of_rest, weighted @ hermite)
    gradient = gradients[:, columns] - prior * values.vector[columns]
    score = patterns.weight @ hermite - (gradient * follow.T).sum(axis=1)
    residuals = hermite - scores @ follow
    # Least squares on so many scores takes up some of the noise too.
    n = patterns.n_respondents / fitter.design_effect
    inflation = n / max(n - len(columns), n / 4)
    squared = patterns.weight if patterns.squared_weight is None else patterns.squared_weight
    shapes = []
    for own, each in zip(
        np.split(score, len(forms)), np.split(residuals, len(forms), 1), strict=True
    ):
        squares = (each**2).sum(axis=1) + 1e-30
        # A few heavy rows at one end of a dimension say less than their weights.
        excess = max(fitter.design_effect, squared @ squares / (patterns.weight @ squares))
        scaled = each * np.sqrt(patterns.weight * inflation / excess)[:, None]
        shapes.append(Shape.of(own / excess, scaled))
    return shapes
