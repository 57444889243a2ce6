"""Latent classes without DIF: people who differ in ability alone, or in how they answer at all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from asymdif._base.arrays import Flags, Floats
from asymdif._model.effects import Styles
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._rivals.models import (
    Fitter,
    Model,
    best,
    largest_first,
    with_a_class_more,
    with_classes,
)

# Random answers leave about a twentieth, and even gross DIF about a half.
_LEAST_EXPLAINED = 0.2
_NODES = 32


def _starts(model: Model) -> Iterator[tuple[Family, Parameters]]:
    values, plain, styled = model.values, model.family, replace(model.family, styles=Styles())
    flat = with_a_class_more(values, styled, 0.05)
    flat["style_stretch"][-1] += 1.2
    flat.locations[:, -1] -= 0.5 * np.exp(flat.log_scales[:, -1])
    yield styled, flat
    for side in (1, -1):
        start = with_a_class_more(values, styled if plain.n_steps else plain, 0.3)
        if plain.n_steps:
            start["style_gap"][:, -1] += 0.5 * side
        else:
            start.locations[:, -1] += 1.2 * side * np.exp(start.log_scales[:, -1])
            start.log_scales[:] -= 0.2
        yield styled if plain.n_steps else plain, start.reordered(range(start.n_classes))


def with_a_fair_class_more(fitter: Fitter, model: Model) -> Model:
    """The best of: people who answer at random or erratically, and a class that differs in ability
    or, on ordered items, in its use of the extremes."""
    fits = fitter.workers.map(
        lambda start: fitter.fit(*start, model, to_beat=model.bic), _starts(model)
    )
    return largest_first(fitter, best(*fits))


def with_other_counts(fitter: Fitter, model: Model, counts: Sequence[int]) -> list[Model]:
    """In the model's family: with its first classes alone, and with one more that has no DIF."""
    family, values, n_known = model.family, model.values, int(fitter.patterns.known.max()) + 1
    starts = [
        with_classes(values, family, range(n)) for n in range(max(n_known, 1), model.n_classes)
    ]
    if model.n_classes + 1 in counts:
        starts.append(with_a_class_more(values, family, 0.3))
        starts[-1].locations[:, -1] += np.exp(values.log_scales[:, 0])
    return fitter.workers.map(lambda start: fitter.fit(family, start, model), starts)


def _chances(family: Family, values: Parameters, at_one_mean: bool) -> tuple[Floats, Floats]:
    """Classes by nodes by categories by items, without DIF; and the nodes' weights."""
    values = values.copy()
    values.effects[:] = 0
    ability, log_weights = family.population.marginals(values, _NODES)
    means = np.exp(log_weights) @ ability
    ability = ability + at_one_mean * (values.proportion @ means - means)[:, None]
    return family.chances(values, ability), np.exp(log_weights)


def answer_at_random(model: Model) -> Flags:
    """The classes whose chances hardly vary with either ability or the item."""
    values = model.values
    chances, weights = _chances(model.family, values, False)
    # How often two answers agree: at the same ability and item, and anywhere in the class.
    alike = np.einsum("q,kqcj->k", weights, chances**2) / values.n_items
    by_chance = ((np.einsum("q,kqcj->kc", weights, chances) / values.n_items) ** 2).sum(axis=1)
    explained = (alike - by_chance) / np.maximum(1 - by_chance, 1e-9)
    return explained < _LEAST_EXPLAINED * explained[values.proportion.argmax()]


def extreme_shares(model: Model) -> Floats:
    """Per class, the share of answers in an end category, at one mean ability and without DIF.

    Each class keeps its own spread, since answers cannot tell a wider one from closer thresholds.
    """
    chances, weights = _chances(model.family, model.values, True)
    chances, n_steps = np.einsum("q,kqcj->kcj", weights, chances), np.array(model.family.n_steps)
    rated = np.flatnonzero(n_steps > 1)
    return (chances[:, 0, rated] + chances[:, n_steps[rated], rated]).mean(axis=1)
