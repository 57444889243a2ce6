"""From the search's solution to draws, and from those to the one model that the tables show."""

from dataclasses import replace

import numpy as np

from asymdif._averaging.chain import Chain, scale_can_pass
from asymdif._base.arrays import Flags, Floats
from asymdif._base.errors import InputError
from asymdif._base.progress import Progress
from asymdif._inference.alignment import matching_order
from asymdif._model.blocks import Layout
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution
from asymdif._selection.problem import Problem
from asymdif._selection.records import Choice, Draws
from asymdif._selection.search import Search
from asymdif._selection.settings import Settings
from asymdif._solver.engine import FINAL, Engine, Shrinkage

_CONVINCING = 0.9
_MOST_PARAMETERS = 1500  # each step of a chain factors a matrix of up to this size

_CHAINS, _ROUND, _MOST_ROUNDS = 2, 500, 4
_PIECE = 50  # draws between two reports of progress
_BATCHES = 5  # per chain
_SMALL_ERROR = 0.04  # Monte Carlo error of every item's probability, at which sampling stops
_KEPT = 500

_MOST_ROWS = 1000
_MOST_TURNS = 8


def check_size(family: Family, n_items: int, n_classes: int) -> None:
    layout = family.layout(n_items, n_classes)
    if (size := layout.n_free + int(layout.focal_rows.sum()) * n_items) > _MOST_PARAMETERS:
        raise InputError(
            f"Averaging samples at most {_MOST_PARAMETERS:,} parameters, and with {n_classes} "
            f"classes this model has {size:,}. Ask for fewer classes, or leave out "
            "selection='averaged' and fdr."
        )


def with_average(
    search: Search, choices: dict[int, Choice], selected: int
) -> tuple[dict[int, Choice], int]:
    """Average the count that BIC selected; or if that is one, the smallest mixture.

    BIC charges in full for a class that is small or faint, so an item with convincing DIF
    overrules it.
    """
    count = min((count for count in choices if count >= max(selected, 2)), default=1)
    if count == 1 or search.problems[-1].confirmatory:
        return choices, selected
    choice = averaged(search.problems[-1], choices[count], search.settings, search.progress)
    flagged = choice.solution.structure.support.any(axis=0)
    convincing = (choice.dif_probability[flagged] > _CONVINCING).any()  # type: ignore[index]
    return choices | {count: choice}, count if convincing else selected


def averaged(
    problem: Problem,
    found: Choice,
    settings: Settings,
    progress: Progress,
    among: Flags | bool = True,
) -> Choice:
    """Any item may shift in a draw, but only those `among` may be flagged."""
    like = found.solution
    if (
        None in problem.reference_scales
    ):  # the chain weighs every scale, where the search had to pick
        like = replace(like, structure=like.structure.with_scale(None))
    seeds = np.random.SeedSequence([settings.seed, like.structure.n_classes]).spawn(_CHAINS + 1)
    *own, random = map(np.random.default_rng, seeds)
    progress.advance(0, f"averaging {like.structure.n_classes} classes, tuning")
    chains = problem.engine.workers.map(lambda each: Chain(problem, like, each), own)
    draws, probability, error = _sampled(problem, chains, progress)
    n_nodes = max(chain.density.n_nodes for chain in chains)
    draws = _ordered(problem, like, draws, n_nodes, random)
    items = flagged_items(probability * among, settings.false_discovery_rate)
    support = flagged_effects((draws.effects != 0).mean(axis=0), items, draws.layout)
    return replace(
        found,
        solution=_centre(problem, like, draws, support),
        dif_probability=probability,
        holds=None,
        draws=Draws(draws, n_nodes, error),
    )


def _sampled(
    problem: Problem, chains: list[Chain], progress: Progress
) -> tuple[Parameters, Floats, float]:
    """Evenly spaced draws; and from all draws, each item's probability and their largest error."""
    layout, pieces = chains[0].density.layout, list[list[Floats]]()
    for _ in range(_MOST_ROUNDS):
        for _ in range(_ROUND // _PIECE):
            drawn = f"draw {len(pieces) * _PIECE:,} of at most {_MOST_ROUNDS * _ROUND:,}"
            progress.advance(0, f"averaging {layout.n_classes} classes, {drawn}")
            pieces.append(problem.engine.workers.map(lambda chain: chain.draw(_PIECE), chains))
        every = Parameters(np.concatenate(pieces, axis=1).reshape(-1, layout.size), layout)
        has_dif = (every.effects != 0).any(axis=1)
        batches = has_dif.reshape(_CHAINS * _BATCHES, -1, layout.n_items).mean(axis=1)
        error = float(batches.std(axis=0, ddof=1).max() / np.sqrt(len(batches)))
        if error < _SMALL_ERROR:
            break
    kept = every.vector[:: len(every.vector) // _KEPT]
    return every.with_vector(kept), has_dif.mean(axis=0), error


def _ordered(
    problem: Problem, like: Solution, draws: Parameters, n_nodes: int, random: np.random.Generator
) -> Parameters:
    """With the classes numbered as in any fit."""
    structure, passes = like.structure, scale_can_pass(problem, like)
    tied = problem.reference_matters(structure) and not passes
    draws = aligned(problem.engine, draws, n_nodes, max(problem.n_groups, tied), random)
    typical = draws.with_vector(np.median(draws.vector, axis=0))
    reference = 0
    if passes and structure.reference_scale:
        holds_scale = np.isclose(draws.scale, structure.reference_scale, rtol=1e-12, atol=0)
        reference = int(holds_scale.mean(axis=0).argmax())
    elif structure.n_classes == 2 and not tied:
        reference = int(typical.proportion.argmax())
    return draws.reordered(problem.order(typical, reference))


def _centre(problem: Problem, like: Solution, draws: Parameters, support: Flags) -> Solution:
    """Medians for the classes and flagged effects, and the items that then fit best."""
    centre = draws.with_vector(np.median(draws.vector, axis=0))
    centre.effects[:] = 0
    for row, item in np.argwhere(support):
        effects = draws.effects[:, row, item]
        centre.effects[row, item] = np.median(effects[effects != 0])
    held = centre.with_vector(np.full(len(centre.vector), np.nan))
    for block in centre.layout.blocks:
        if "class" in block.axes:
            held[block.name][...] = centre[block.name]
    structure, holding = like.structure.with_support(support), Shrinkage(held=held)
    return problem.engine.solve(structure, centre, like.n_nodes, FINAL, shrinkage=holding)


def aligned(
    engine: Engine, draws: Parameters, n_nodes: int, n_fixed: int, random: np.random.Generator
) -> Parameters:
    """The draws, with the classes after the first `n_fixed` matched by the people they hold.

    A chain may let classes trade places, which is known as label switching.
    """
    if draws.n_classes - n_fixed < 2:
        return draws
    if len(engine.patterns) > _MOST_ROWS:
        engine = engine.on(engine.patterns.sample(_MOST_ROWS, random))
    weight, each = engine.patterns.weight, [draws.with_vector(row) for row in draws.vector]
    chances = np.array([engine.posterior(one, n_nodes).probabilities[:, n_fixed:] for one in each])
    # Centred, since plain agreement pairs the largest classes whoever is in them.
    chances -= np.average(chances, axis=1, weights=weight)[:, None]
    orders = _agreeing_orders(chances, weight)
    whole = [[*range(n_fixed), *(n_fixed + k for k in order)] for order in orders]
    return draws.with_vector(
        np.array([one.reordered(order).vector for one, order in zip(each, whole, strict=True)])
    )


def _agreeing_orders(chances: Floats, weight: Floats) -> list[tuple[int, ...]]:
    """Match each draw to the mean of all, and repeat, much as Stephens (2000) does."""
    orders = [tuple(range(chances.shape[2]))] * len(chances)
    for _ in range(_MOST_TURNS):
        mean = np.mean([own[:, order] for own, order in zip(chances, orders, strict=True)], axis=0)
        before, orders = orders, [matching_order(own, mean, weight) for own in chances]
        if orders == before:
            break
    return orders


def flagged_items(probability: Floats, fdr: float) -> Flags:
    """The most items whose mean chance of being false is at most `fdr`, and none twice that.

    Without the second limit, a few certain items would carry improbable ones along.
    """
    ranked = np.argsort(-probability, kind="stable")
    false = 1 - probability[ranked]
    kept = (np.cumsum(false) <= fdr * np.arange(1, len(false) + 1)) & (false <= 2 * fdr)
    kept &= false < 1
    return np.isin(np.arange(len(ranked)), ranked[kept])


def flagged_effects(by_effect: Floats, items: Flags, layout: Layout) -> Flags:
    """Of each flagged item: its likeliest effect, and any other that is likelier than not."""
    likeliest = np.arange(len(by_effect))[:, None] == by_effect.argmax(axis=0)
    flagged = (likeliest | (by_effect > 0.5)) & items & (by_effect > 0)
    for row, trait in np.argwhere(layout.unanchored(flagged)):
        flagged[row, np.where(layout.trait_of == trait, by_effect[row], 2).argmin()] = False
    return flagged
