"""The ways in which an item could depend on a variable, each as a value per cell of people."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._responses.variables import Variable

LEAST_LEVEL = 20  # people
SMALL_LEVELS = "(small levels together)"
_LEAST_SIDE = 0.04  # the share of the people beyond a step
_MOST_BANDS = 10
# How likely each form is taken to be, for a variable with an order.
_PRIORS = {"line": 0.35, "step": 0.3, "bend": 0.25, "level": 0.1, "value": 0.05}


@dataclass(frozen=True, eq=False)
class Contrast:
    form: str
    values: Floats  # per cell. Its effect is that of a unit more
    high: str  # those with high values
    low: str | None = None  # the others, if they have a name
    prior: float = 1.0


@dataclass(frozen=True, eq=False)
class Design:
    """A variable as a regression reads it. Its last cell holds the blanks."""

    variable: Variable
    sizes: Floats  # of the other cells, in people

    @classmethod
    def of(cls, variable: Variable, frequency: Floats) -> "Design":
        return cls(variable, variable.totals(frequency))

    @property
    def n_cells(self) -> int:
        return len(self.sizes) + 1

    def cells(self, rows: Integers) -> Integers:
        return self.variable.cells[rows] % self.n_cells

    @cached_property
    def small_levels(self) -> list[int]:
        is_label = self.variable.positions is None
        return np.flatnonzero((self.sizes < LEAST_LEVEL) & is_label).tolist()

    @cached_property
    def levels(self) -> list[tuple[str, Flags]]:
        """The names and cells of the levels or bands that are large enough to test."""
        bands, names = self.variable.bands(self.sizes, _MOST_BANDS)
        levels = [(name, bands == band) for band, name in enumerate(names)]
        if len(self.small_levels) > 1:
            levels.append((SMALL_LEVELS, np.isin(bands, self.small_levels)))
        return [(name, own) for name, own in levels if self.sizes[own].sum() >= LEAST_LEVEL]

    @cached_property
    def counted(self) -> Flags:
        """The cells that are compared. The others are only allowed for."""
        everyone = np.full(len(self.sizes), self.variable.positions is not None)
        return np.logical_or.reduce([everyone, *(own for _, own in self.levels)])

    @cached_property
    def compared(self) -> Flags:
        """The same with the last cell, which never is."""
        return np.append(self.counted, False)

    def centred(self, values: Floats, cells: Integers, weight: Floats) -> Floats:
        """From values by cell to these rows', less their mean, and zero where not compared."""
        compared = self.compared[cells]
        return (values[cells] - np.average(values[cells], weights=weight * compared)) * compared

    @cached_property
    def contrasts(self) -> list[Contrast]:
        """Those of single levels come first."""
        names = [name for name, _ in self.levels]
        others = names[::-1] if len(names) == 2 and self.variable.positions is None else []
        found = [
            Contrast("level", own.astype(float), name, others[place] if others else None)
            for place, (name, own) in enumerate(self.levels * (len(names) > 1))
        ]
        if self.variable.positions is not None and self.sizes.sum() >= 2 * LEAST_LEVEL:
            found += self._along_order(self.variable.positions)
        forms = [each.form for each in found]
        total = sum(_PRIORS[form] for form in set(forms))
        return [
            replace(each, prior=_PRIORS[each.form] / forms.count(each.form) / total)
            for each in found
        ]

    @cached_property
    def _ranks(self) -> Floats:
        return (self.sizes.cumsum() - self.sizes / 2) / self.sizes.sum()

    def _per_two_sd(self, values: Floats) -> Floats:
        """So that its effect is comparable with that between two equal groups (Gelman)."""
        values = values / np.abs(values).max()
        centred = values - np.average(values, weights=self.sizes)
        return centred / (2 * np.sqrt(np.average(centred**2, weights=self.sizes)) + 1e-12)

    def _along_order(self, positions: Floats) -> Iterator[Contrast]:
        variable, cells, below = self.variable, np.arange(len(positions)), self.sizes.cumsum()
        for values in map(self._per_two_sd, (positions, self._ranks)):
            yield Contrast("line", values, "higher", "lower")
            yield Contrast("bend", self._per_two_sd(np.abs(values)), "at the ends", "in the middle")
        least = max(LEAST_LEVEL, _LEAST_SIDE * below[-1])
        for last in np.flatnonzero((below >= least) & (below <= below[-1] - least)):
            sides = f"{variable.labels[last + 1]} or more", f"{variable.tops[last]} or less"
            yield Contrast("step", (cells > last).astype(float), *sides)
        # Whole numbers may be the codes of a label, of which one level is odd.
        if len(cells) > _MOST_BANDS and variable.labels == variable.tops:
            for cell in np.flatnonzero(self.sizes >= LEAST_LEVEL):
                yield Contrast("value", (cells == cell).astype(float), variable.labels[cell])

    @cached_property
    def terms(self) -> Floats:
        """Cells by terms: what the other variables' tests allow for. The first marks the cells
        that are not compared, and this variable's own tests allow for that too."""
        if self.variable.positions is None or len(self.sizes) <= _MOST_BANDS:
            columns = [own.astype(float) for _, own in self.levels[1:]]
            columns += [self._ranks] * (self.variable.positions is not None)
        else:
            line = self._per_two_sd(self.variable.positions)
            columns = [line, *(np.maximum(self._ranks - knot, 0) for knot in (0, 0.25, 0.5, 0.75))]
        return np.column_stack([~self.compared, self._padded(columns)])

    @cached_property
    def tested(self) -> Floats:
        """Cells by contrasts."""
        return self._padded([each.values for each in self.contrasts])

    def _padded(self, columns: list[Floats]) -> Floats:
        table = np.zeros((self.n_cells, len(columns)))
        table[:-1] = np.reshape(columns, (len(columns), len(self.sizes))).T
        return table
