"""Run the compiled solver on one set of patterns, on a grid that is checked to be fine enough."""

import math
import threading
from dataclasses import dataclass, replace

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._base.workers import Workers
from asymdif._kernels import (
    Likelihood,
    Penalty,
    minimise,
    posterior_summaries,
    score_products,
    score_totals,
)
from asymdif._model.blocks import Layout
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._model.quadrature import GRID_SIZES, Grid, finer
from asymdif._model.structure import Solution, Structure
from asymdif._model.terms import INNER
from asymdif._solver.patterns import Patterns
from asymdif._solver.posterior import Posterior

_CACHED_TABLE_BYTES = 48 * 2**20
_PATTERNS_PER_SHARD = 512
_MOST_SHARDS = 8
_WIDE_MATRIX = 1000  # columns; each shard sums a matrix of its own, so wide ones get two shards
_MOST_NODES = GRID_SIZES[-2]  # the finest grid only checks the one before it
_LONG_TEST = 100
# Floats leave an error of about 1e-7 per respondent in the log-likelihood.
_ROUNDING_IN_SINGLE = 1e-7


@dataclass(frozen=True)
class StoppingRule:
    """When a run stops, in log-likelihood."""

    tolerance: float
    most_steps: int
    # The difference allowed between two successive grids: a constant, and a part per respondent.
    grid_error: tuple[float, float]
    # Whether long tests get more slack. Errors add up over items, and every iteration is dear.
    elastic: bool = True


ROUGH = StoppingRule(0.015, 80, (0.3, 1e-4))
SEARCH = StoppingRule(3e-3, 150, (0.05, 1e-6))
FINAL = StoppingRule(1e-9, 2000, (0.0, 2e-6), elastic=False)


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """A lasso penalty on the effects, a normal prior on any parameters, and values to hold."""

    lasso: float = 0.0
    precision: Parameters | None = None
    centre: Parameters | None = None
    held: Parameters | None = None  # values to keep as they are, with NaN for the others

    def prior(self, layout: Layout) -> tuple[Floats, Floats]:
        """The precisions and centres, with those of the blocks that have a prior of their own."""
        precision = layout.prior_precision + (self.precision.vector if self.precision else 0)
        return precision, self.centre.vector if self.centre else np.zeros(layout.size)

    def compiled(self, structure: Structure) -> Penalty:
        lower, upper = (side.vector for side in structure.bounds())
        if self.held:
            kept = ~np.isnan(self.held.vector) & (lower < upper)
            lower, upper = np.where(kept, self.held.vector, (lower, upper))
        lasso = np.zeros(structure.layout.size)
        lasso[structure.layout.effect_part] = self.lasso
        return Penalty(lower, upper, lasso, *self.prior(structure.layout))


NO_SHRINKAGE = Shrinkage()


class _Tables(threading.local):
    """One thread's likelihoods, by class count and grid."""

    def __init__(self) -> None:
        self.kept: dict[tuple[int, Grid], Likelihood] = {}


class Engine:
    def __init__(
        self,
        patterns: Patterns,
        family: Family,
        workers: Workers,
        price: float | None = None,
        most_nodes: int = _MOST_NODES,
        final: StoppingRule = FINAL,
        most_outer: int = 1000,
    ) -> None:
        self.patterns, self.family, self.workers = patterns, family, workers
        self.most_nodes, self.final, self.most_outer = most_nodes, final, most_outer
        self.index = patterns.index(family.n_steps, tuple(self.layout(1).inner_of.tolist()))
        self._answered = patterns.item_totals[0] / patterns.n_respondents
        self.price = price or math.log(patterns.n_respondents)  # what BIC charges for a parameter
        self._tables = _Tables()

    def on(self, patterns: Patterns) -> "Engine":
        return Engine(patterns, self.family, self.workers, most_nodes=self.most_nodes)

    def under(self, family: Family) -> "Engine":
        return Engine(self.patterns, family, self.workers, self.price, self.most_nodes)

    @property
    def design_effect(self) -> float:
        """How many times less the data say than a simple random sample, as the price has it."""
        return self.price / math.log(self.patterns.n_respondents)

    def bic(self, solution: Solution) -> float:
        return solution.structure.n_parameters * self.price - 2 * solution.loglik

    def layout(self, n_classes: int) -> Layout:
        return self.family.layout(self.patterns.n_items, n_classes)

    def grid(self, like: Parameters, n_nodes: int) -> Grid:
        return self.family.grid(like, n_nodes, self._answered, self.most_outer)

    def likelihood(self, like: Parameters, n_nodes: int) -> Likelihood:
        """For parameters like these, on a grid with this many nodes on the main axis."""
        return self.likelihood_on(self.grid(like, n_nodes), like.n_classes)

    def likelihood_on(self, grid: Grid, n_classes: int) -> Likelihood:
        """This thread's tables. They are kept, since fresh memory costs more than an E-step."""
        kept, key = self._tables.kept, (n_classes, grid)
        if key not in kept:
            terms = self.layout(n_classes).compiled
            new = Likelihood(self.index, terms, self.family.items, grid, self.workers)
            if sum(model.n_bytes for model in (new, *kept.values())) > _CACHED_TABLE_BYTES:
                kept.clear()
            kept[key] = new
        return kept[key]

    def may_round(self, tolerance: float = SEARCH.tolerance) -> bool:
        """Whether E-steps in single precision are good to this much log-likelihood."""
        return _ROUNDING_IN_SINGLE * self.patterns.n_respondents < tolerance

    def loglik(self, parameters: Parameters, n_nodes: int, single: bool = False) -> float:
        model = self.likelihood(parameters, n_nodes)
        return model.evaluate(parameters.vector, False, single)[0]

    def solve(
        self,
        structure: Structure,
        start: Parameters,
        n_nodes: int,
        stopping: StoppingRule = SEARCH,
        *,
        shrinkage: Shrinkage = NO_SHRINKAGE,
        em_steps: int = 0,
        hopeless: float = math.inf,
    ) -> Solution:
        """Fit the structure, moving to finer grids until the next one agrees.

        A run that looks unable to bring minus its log-likelihood below `hopeless` is cut short.
        """
        penalty = shrinkage.compiled(structure)
        hopeless -= start.log_prior
        slack = max(1.0, self.patterns.n_items / _LONG_TEST) if stopping.elastic else 1.0
        constant, per_respondent = stopping.grid_error
        allowed = slack * constant + per_respondent * self.patterns.n_respondents
        single = self.may_round(slack * stopping.tolerance)
        parameters, n_iterations = start, 0
        while True:
            grid = self.grid(parameters, n_nodes)
            vector, loglik, converged, trace = minimise(
                self.likelihood_on(grid, structure.n_classes),
                penalty,
                parameters.vector,
                em_steps=em_steps,
                most_steps=stopping.most_steps,
                tolerance=slack * stopping.tolerance,
                hopeless=hopeless,
                single=single,
            )
            parameters, em_steps = start.with_vector(vector), 0
            n_iterations += len(trace) - 1
            checked = loglik
            if not trace[-1] > hopeless:
                checked = self.loglik(parameters, finer(n_nodes), single)
            agree = abs(checked - loglik) <= allowed
            # Loadings that have grown on the way call for more nodes at the same fineness.
            outgrown = not agree and self.grid(parameters, n_nodes).size > grid.size
            if agree or (n_nodes >= self.most_nodes and not outgrown):
                return Solution(
                    structure,
                    parameters,
                    checked,
                    float(trace[-1]) + loglik,
                    converged and agree,
                    n_iterations,
                    n_nodes,
                )
            if not outgrown:
                n_nodes = self._fine_enough(parameters, finer(n_nodes), checked, allowed, single)

    def _fine_enough(
        self, values: Parameters, n_nodes: int, loglik: float, allowed: float, single: bool
    ) -> int:
        """From a grid that gives this `loglik`, the first that agrees with the next."""
        while n_nodes < self.most_nodes:
            before, loglik = loglik, self.loglik(values, finer(n_nodes), single)
            if abs(loglik - before) <= allowed:
                break
            n_nodes = finer(n_nodes)
        return n_nodes

    def solve_fully(self, solution: Solution) -> Solution:
        """Go on from a solution until it has converged to the digits that are reported."""
        final = self.solve(solution.structure, solution.parameters, solution.n_nodes, self.final)
        return replace(final, n_iterations=final.n_iterations + solution.n_iterations)

    def polish(self, solution: Solution) -> Solution:
        """Converge fully, on a finer grid than the search used."""
        n_nodes = min(finer(solution.n_nodes), self.most_nodes)
        return self.solve_fully(replace(solution, n_nodes=n_nodes))

    def shards(self, most: int = _MOST_SHARDS) -> list[tuple[int, int]]:
        """Ranges of patterns to share among threads, the same however many there are."""
        n = len(self.patterns)
        count = max(1, min(n // _PATTERNS_PER_SHARD, most))
        count -= count % 2 if count > 1 else 0
        return [(n * shard // count, n * (shard + 1) // count) for shard in range(count)]

    def score_products(
        self,
        model: Likelihood,
        columns: Integers,
        weight: Floats | None = None,
        *,
        sample_size: float = math.inf,
        complete: bool = False,
    ) -> Floats:
        """Sum the outer products of the patterns' scores at the model's last E-step."""
        weights = self.patterns.weight if weight is None else weight
        sampled = len(self.patterns) > sample_size
        spacing = self.patterns.n_respondents / sample_size if sampled else 0.0
        parts = self.workers.map(
            lambda rows: score_products(model, columns, weights, *rows, spacing, complete),
            self.shards(_MOST_SHARDS if len(columns) < _WIDE_MATRIX else 2),
        )
        for part in parts[1:]:
            parts[0] += part
        return parts[0]

    def posterior(
        self, parameters: Parameters, n_nodes: int, like: Parameters | None = None
    ) -> Posterior:
        """Per pattern. The grid is that for these parameters, or for those that they are `like`."""
        model = self.likelihood(like or parameters, n_nodes)
        model.evaluate(parameters.vector, False)
        chances, moments = self.trait_moments(model, parameters)
        means, squares = moments[..., 0].copy(), moments[..., 1]
        return Posterior(chances.copy(), means, np.sqrt(np.maximum(squares - means**2, 0)))

    def trait_moments(self, model: Likelihood, parameters: Parameters) -> tuple[Floats, Floats]:
        layout = parameters.layout
        inner_of = np.full(layout.n_traits, -1)
        if INNER in layout.cells.trait:
            inner_of[layout.trait_of] = layout.inner_of
        return self.moments(model, parameters.trait_forms, inner_of)

    def moments(
        self, model: Likelihood, forms: Floats, inner_of: Integers
    ) -> tuple[Floats, Floats]:
        """Per pattern at the model's last E-step: the class probabilities, and the first four
        posterior moments of some linear functions of the axes; see `Parameters.trait_forms`."""
        given = model, forms, inner_of.astype(np.int32)
        parts = self.workers.map(lambda rows: posterior_summaries(*given, *rows), self.shards())
        chances, moments = np.split(np.concatenate(parts), [forms.shape[1]], axis=1)
        return chances, moments.reshape(len(chances), len(forms), 4)

    def scores(self, model: Likelihood, columns: Integers) -> Floats:
        """Patterns by these parameters, at the model's last E-step."""

        def of(rows: tuple[int, int]) -> Floats:
            own = np.arange(*rows, dtype=np.int32)
            return score_totals(model, columns, own, np.ones(len(own)), own - own[0], len(own))

        return np.concatenate(self.workers.map(of, self.shards()))
