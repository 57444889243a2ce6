"""Regress the items' residuals on each contrast, with the other variables allowed for and without.

People enter only through their cells, so the sums are cross-tabulations of pairs of variables.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import combinations_with_replacement, pairwise

import numpy as np
from scipy.sparse import csc_matrix

from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._inference.survey import variance_of_total
from asymdif._inference.variables.contrasts import Design
from asymdif._inference.variables.residuals import KINDS, Residuals
from asymdif._responses.responses import Responses

_RIDGE = 1e-8
_LEAST_INFORMATION = 0.5  # less would leave an error of well over a logit
_ENTANGLED = 1.2  # times the error, from allowing for the other variables
_NESTED = 0.99  # the share of a variable's variance that another's terms must explain


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Of one variable, as kinds by items by contrasts. An error of zero marks no estimate."""

    estimate: Floats
    error: Floats
    skewness: Floats
    kurtosis: Floats
    correlation: Floats  # items by levels by levels, for the items' own levels

    @classmethod
    def joined(cls, parts: Sequence["Coefficients"]) -> "Coefficients":
        """From those of some items at a time."""
        *by_kind, correlation = ([getattr(p, f.name) for p in parts] for f in fields(cls))
        return cls(*[*map(np.hstack, by_kind), np.concatenate(correlation)])


@dataclass(frozen=True, eq=False)
class Regressed:
    allowing: list[Coefficients]  # for the other variables
    alone: list[Coefficients]
    fitted: Floats  # items by the sample's rows: the part of the level's residual that they explain
    excess: Floats  # variables by kinds by items: of the design's variance over the weights' alone


def by_cell(cells: Integers, n_cells: int, table: Floats) -> Floats:
    """The totals of a table's rows, with the cells last."""
    n = len(cells)
    sums = csc_matrix((np.ones(n), cells, np.arange(n + 1)), (n_cells, n)) @ table.reshape(n, -1)
    return sums.T.reshape(*table.shape[1:], n_cells)


@dataclass(frozen=True, eq=False)
class Regression:
    """The first design has one cell, whose term is the intercept."""

    designs: Sequence[Design]
    responses: Responses
    rows: Integers
    places: Integers  # of those rows among the patterns
    sample: slice  # of those rows

    @cached_property
    def _cells(self) -> list[Integers]:
        return [each.cells(self.rows) for each in self.designs]

    @cached_property
    def _parts(self) -> list[slice]:
        """Where each design's terms lie among all."""
        ends = np.cumsum([0, *(each.terms.shape[1] for each in self.designs)])
        return [slice(*each) for each in pairwise(ends)]

    @cached_property
    def _weights(self) -> tuple[Floats, Floats | None]:
        weight = self.responses.row_weight[self.rows]
        is_even = self.responses.weights is None
        return weight, None if is_even else weight / self.responses.frequency[self.rows]

    def weight(self, power: int = 1) -> Floats:
        """Per row, the sum of that power of its respondents' weights."""
        total, each = self._weights
        return total if each is None or power == 1 else total * each ** (power - 1)

    def _products(self, table: Floats) -> tuple[Floats, list[Floats], list[Floats]]:
        """Weighted by each of a table's columns: terms by terms, terms by each design's contrasts,
        and each design's contrasts by themselves."""
        shape, n_terms = table.shape[1:], self._parts[-1].stop
        terms, own = np.empty((*shape, n_terms, n_terms)), []
        across = [np.empty((*shape, n_terms, each.tested.shape[1])) for each in self.designs]
        for u, v in combinations_with_replacement(range(len(self.designs)), 2):
            first, second = self.designs[u], self.designs[v]
            if u == v:
                sums = by_cell(self._cells[u], first.n_cells, table)[..., None]
                left, right = (sums * first.terms).swapaxes(-1, -2), None
                own.append(first.tested.T @ (sums * first.tested))
            else:
                cells = self._cells[u].astype(np.int32) * second.n_cells + self._cells[v]
                sums = by_cell(cells, first.n_cells * second.n_cells, table)
                sums = sums.reshape(*shape, first.n_cells, second.n_cells)
                left, right = first.terms.T @ sums, (sums @ second.terms).swapaxes(-1, -2)
            terms[..., self._parts[u], self._parts[v]] = block = left @ second.terms
            terms[..., self._parts[v], self._parts[u]] = block.swapaxes(-1, -2)
            across[v][..., self._parts[u], :] = left @ second.tested
            if right is not None:
                across[u][..., self._parts[v], :] = right @ first.tested
        return terms, across, own

    @cached_property
    def _not_allowed_for(self) -> list[Flags]:
        """Per design: its own terms, and those of any variable that it is nested in, as gender is
        in gender:language. Beside those, nothing of it would be left to test."""
        products = self._products(self.weight()[:, None])[0][0]
        centred = products - np.outer(products[0], products[0]) / products[0, 0]
        left_out = [np.zeros(len(products), bool) for _ in self.designs]
        for flags, own in zip(left_out, self._parts, strict=True):
            inner = np.arange(own.start + 1, own.stop)
            flags[inner] = True
            for other in self._parts if len(inner) else ():
                given = np.r_[own.start, other]
                follow = (
                    np.linalg.pinv(centred[np.ix_(given, given)], 1e-10) @ centred[given][:, inner]
                )
                explained = np.trace(centred[inner][:, given] @ follow)
                blank = products[other.start, other.start] / products[0, 0] * (other != own)
                if explained >= (_NESTED - blank) * centred[inner, inner].sum() and blank < 0.5:
                    flags[other.start + 1 : other.stop] = True
        return left_out

    def of(self, residuals: Residuals) -> Regressed:
        weight, is_weighted = self.weight(), self.responses.weights is not None
        variance = residuals.cumulant(2, self.places)
        bread = self._products(variance * weight[:, None, None])
        meat = self._products(variance * self.weight(2)[:, None, None]) if is_weighted else bread
        totals = self._totals(residuals.of(self.places), 1)
        on_terms = np.concatenate(
            [own @ each.terms for own, each in zip(totals, self.designs, strict=True)], axis=-1
        )
        ridge = (_RIDGE * bread[0][..., :1, :1] + 1e-12) * np.eye(on_terms.shape[-1])
        inverse = np.linalg.inv(bread[0] + ridge)
        cumulants = [self._totals(variance.copy(), 2)]
        cumulants += [self._totals(residuals.cumulant(n, self.places), n) for n in (3, 4)]
        shapes = [_shape_of_sums(*each) for each in zip(self.designs, *cumulants, strict=True)]

        def coefficients(v: int, follow: Floats) -> Coefficients:
            """For contrasts less `follow` times the terms."""
            design = self.designs[v]
            score = totals[v] @ design.tested - (on_terms[..., None, :] @ follow)[..., 0, :]
            information = np.diagonal(bread[2][v], 0, -2, -1) - (follow * bread[1][v]).sum(-2)
            rest = meat[0] @ follow - 2 * meat[1][v]
            squares = np.diagonal(meat[2][v], 0, -2, -1) + (follow * rest).sum(-2)
            known = (information > _LEAST_INFORMATION) & (squares > 0)
            information = np.where(known, information, np.inf)
            n = sum(each.form == "level" for each in design.contrasts)
            among = follow[0, ..., :n].swapaxes(-1, -2) @ rest[0, ..., :n]
            among = meat[2][v][0, :, :n, :n] + (among + among.swapaxes(-1, -2)) / 2
            scale = (known / np.sqrt(squares.clip(1e-300)))[0, :, :n, None]
            return Coefficients(
                score / information,
                np.sqrt(squares.clip(0)) / information,
                *shapes[v],
                among * scale * scale.swapaxes(-1, -2),
            )

        allowing, alone = [], []
        for v, out in enumerate(map(np.flatnonzero, self._not_allowed_for)):
            follow, columns = inverse @ bread[1][v], inverse[..., out]
            follow -= columns @ np.linalg.solve(columns[..., out, :], follow[..., out, :])
            allowing.append(coefficients(v, follow))
            least = np.unique([0, self._parts[v].start])
            follow = np.zeros_like(follow)
            block = (bread[0] + ridge)[..., least, :][..., least]
            follow[..., least, :] = np.linalg.solve(block, bread[1][v][..., least, :])
            own, beside = coefficients(v, follow), allowing[-1].error
            is_entangled = (
                (beside > _ENTANGLED * own.error) | (beside == 0) & (own.error > 0)
            ).any()
            alone.append(own if is_entangled else allowing[-1])
        slopes = (inverse @ on_terms[..., None])[..., 0]
        fitted = self._effects(slopes, self.sample) * variance[self.sample]
        excess = np.ones((len(self.designs), *variance.shape[1:]))
        if self.responses.survey:
            left = residuals.of(self.places)
            excess = self._excess(left - self._effects(slopes, slice(None)) * variance)
        return Regressed(allowing, alone, fitted[:, 0].T, excess)

    def _totals(self, table: Floats, power: int) -> list[Floats]:
        """By cell, for each design. The table is used up."""
        table *= self.weight(power)[:, None, None]
        pairs = zip(self._cells, self.designs, strict=True)
        return [by_cell(cells, each.n_cells, table) for cells, each in pairs]

    def _effects(self, slopes: Floats, rows: slice) -> Floats:
        """Rows by kinds by items."""
        total = np.zeros(1)
        for each, part, cells in zip(self.designs, self._parts, self._cells, strict=True):
            total = total + (slopes[..., part] @ each.terms.T).transpose(2, 0, 1)[cells[rows]]
        return total

    def _excess(self, left: Floats) -> Floats:
        """Rao and Scott's mean design effect over each variable's terms."""
        responses, weight, squared = self.responses, self.weight(), self.weight(2)
        left, ratios = left.reshape(len(left), -1), []
        values = np.zeros((len(responses.answers), left.shape[1]))
        for design, cells in zip(self.designs, self._cells, strict=True):
            actual, simple = np.full((2, left.shape[1]), 1e-300)
            for term in design.terms.T[1:]:
                values[self.rows] = own = design.centred(term, cells, weight)[:, None] * left
                actual += variance_of_total(responses, values).diagonal()
                simple += squared @ own**2
            ratios.append((actual / simple).reshape(len(KINDS), -1))
        return np.array(ratios)


def _shape_of_sums(design: Design, *cumulants: Floats) -> tuple[Floats, Floats]:
    """The skewness and excess kurtosis of each contrast's score, from the cumulants by cell."""
    second, third, fourth = (each * design.compared for each in cumulants)
    mean = second @ design.tested / (second.sum(axis=-1, keepdims=True) + 1e-300)

    def central(cumulant: Floats, order: int) -> Floats:
        raw = [cumulant @ design.tested**n for n in range(order + 1)]
        terms = [math.comb(order, n) * (-mean) ** (order - n) * raw[n] for n in range(order + 1)]
        return np.sum(terms, axis=0)

    variance = central(second, 2).clip(1e-9)
    return central(third, 3) / variance**1.5, central(fourth, 4) / variance**2
