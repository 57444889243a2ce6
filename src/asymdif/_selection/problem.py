"""What every stage of the search shares: the rules of the model, and ways to compare solutions."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asymdif._model.parameters import Parameters
from asymdif._solver.engine import Engine
from asymdif._solver.structure import Solution, Structure
from asymdif._types import Flags, Floats

_SAME_LOGLIK = 0.15


@dataclass(frozen=True, eq=False)
class Candidate:
    """A solution, and the starts that led to it."""

    solution: Solution
    starts: frozenset[int]


@dataclass(frozen=True, eq=False)
class Problem:
    engine: Engine
    may_shift: Flags  # per item
    scales: tuple[float | None, ...]  # the reference scales to try; None is free
    sign: int
    n_groups: int  # the first classes are known groups, and keep their places
    confirmatory: bool

    @property
    def slopes(self) -> bool:
        return self.engine.family.slopes

    def on(self, engine: Engine) -> "Problem":
        return replace(self, engine=engine)

    def structure(self, n_classes: int, shifts: bool) -> Structure:
        """Every shift that is allowed, or none, at the first of the scales."""
        support = np.zeros((n_classes, len(self.may_shift)), bool)
        support[1:] = self.may_shift & shifts
        return Structure(support, self.scales[0], self.slopes, self.sign)

    def bic(self, candidate: Candidate) -> float:
        return self.engine.bic(candidate.solution)

    def reference_matters(self, structure: Structure) -> bool:
        """Whether the likelihood itself, with every shift free, depends on the reference class."""
        return bool(self.sign) or not (self.slopes or structure.reference_scale is None)

    def other_references(self, n_classes: int) -> range:
        return range(1, 1 if self.n_groups else n_classes)

    def order(self, parameters: Parameters, reference: int = 0) -> list[int]:
        """The classes with this reference first, known groups in place, and the rest by size."""
        head = list(range(self.n_groups)) or [reference]
        by_size = np.argsort(-parameters.logit, kind="stable").tolist()
        return head + [k for k in by_size if k not in head]

    def restated(self, solution: Solution, order: Sequence[int]) -> tuple[Structure, Parameters]:
        """The solution with its classes reordered, and the shifts that this needs."""
        support = solution.structure.support[list(order)]
        support = support | solution.structure.support[order[0]]
        support[0] = False
        parameters = solution.parameters.reordered(order, self.slopes)
        return solution.structure.with_support(support), parameters

    def reordered(self, solution: Solution, reference: int) -> Solution:
        """The solution with this class first, where that leaves its likelihood as it is."""
        structure, values = self.restated(solution, self.order(solution.parameters, reference))
        return replace(solution, structure=structure, parameters=values)

    def anchored(
        self, structure: Structure, parameters: Parameters
    ) -> tuple[Structure, Parameters]:
        """Give each class an anchor. Without one, its location and shifts are not identified."""
        adrift = np.flatnonzero(structure.support.all(axis=1))
        if not len(adrift):
            return structure, parameters
        support, centres = structure.support.copy(), np.zeros(structure.n_classes)
        for k in adrift:
            ranked = np.argsort(parameters.shift[k], kind="stable")
            item = ranked[{0: len(ranked) // 2, 1: 0, -1: -1}[self.sign]]
            support[k, item], centres[k] = False, parameters.shift[k, item]
        return structure.with_support(support), parameters.recentred(centres)


def centred_on_anchors(parameters: Parameters, support: Flags) -> Parameters:
    """Restate the parameters so that setting the shifts outside `support` to zero hurts least."""
    anchors = ~support
    centres: Floats = (parameters.shift * anchors).sum(axis=1) / np.maximum(anchors.sum(axis=1), 1)
    return parameters.recentred(centres)


def structure_key(structure: Structure) -> tuple[object, ...]:
    """Equal for structures that differ only in the order of the focal classes."""
    return (structure.reference_scale, *sorted(row.tobytes() for row in structure.support))


def same_model(a: Solution, b: Solution) -> bool:
    close = abs(a.loglik - b.loglik) < _SAME_LOGLIK
    return close and structure_key(a.structure) == structure_key(b.structure)


def distinct(
    candidates: Iterable[Candidate],
    rank: Callable[[Candidate], float],
    same: Callable[[Solution, Solution], bool] = same_model,
) -> list[Candidate]:
    """The candidates, best first, with repeats merged into the best of them."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=rank):
        for place, other in enumerate(kept):
            if same(candidate.solution, other.solution):
                kept[place] = Candidate(other.solution, other.starts | candidate.starts)
                break
        else:
            kept.append(candidate)
    return kept
