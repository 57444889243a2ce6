"""The result of a study, as users hold it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from asymdif._base.arguments import whole_number
from asymdif._base.errors import counted
from asymdif._base.files import replacing, write_csv
from asymdif._simulation import Simulation
from asymdif._study import tables
from asymdif._study.folder import checked_folder, using
from asymdif._study.plan import Plan
from asymdif._study.replication import Key, Record
from asymdif._study.summary import summarise, summarise_plan
from asymdif._study.tables import Cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = (
    *("power", "accuracy", "class_counts", "parameters", "item_parameters"),
    *("flags", "replications", "failures"),
)
OUTPUTS = tuple(f"{name}.csv" for name in TABLES)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Tidy tables, each led by condition and method. `x_se` is the Monte Carlo error of x."""

    _plan: Plan
    _cells: tuple[Cell, ...]

    def _table(self, rows_of: Callable[[Cell], tables.Rows]) -> pd.DataFrame:
        return pd.DataFrame([cell.labels | row for cell in self._cells for row in rows_of(cell)])

    @property
    def power(self) -> pd.DataFrame:
        """The chance of flagging an item with DIF, any of them, all of them, and a fair item."""
        return self._table(tables.power)

    @property
    def accuracy(self) -> pd.DataFrame:
        """TPR, FPR, MAP error and AUC, how many fits failed, and an audit's share of verdicts."""
        return self._table(tables.accuracy)

    @property
    def class_counts(self) -> pd.DataFrame:
        """How often each class count was chosen."""
        return self._table(tables.class_counts)

    @property
    def parameters(self) -> pd.DataFrame:
        """Bias and RMSE by kind of parameter, over the fits that chose the true class count."""
        return self._table(tables.parameters)

    @property
    def item_parameters(self) -> pd.DataFrame:
        """The same, item by item."""
        return self._table(tables.item_parameters)

    @property
    def flags(self) -> pd.DataFrame:
        """How often each item was flagged."""
        return self._table(tables.flags)

    @property
    def replications(self) -> pd.DataFrame:
        """A row per fit, failed or not."""
        return self._table(tables.replications).astype({"n_classes": "Int64", "n_flagged": "Int64"})

    @property
    def failures(self) -> pd.DataFrame:
        """A row per fit that raised an error, with its message."""
        every = self.replications
        columns = [*self._cells[0].labels, "replication", "fit_seed", "error"]
        return every.loc[every["failed"], columns].reset_index(drop=True)

    @property
    def seconds(self) -> float:
        """The time that the fits took, added up over all workers and all runs."""
        return float(sum(record["seconds"] for cell in self._cells for record in cell.records))

    def simulation(self, condition: int, replication: int) -> Simulation:
        """The data and the truth of one replication, drawn again from its seed."""
        plan = self._plan
        place = whole_number(condition, "condition", 0, len(plan.conditions) - 1)
        number = whole_number(replication, "replication", 0, plan.n_replications - 1)
        return plan.conditions[place].replicate(plan.seed, number).simulation

    def summary(self) -> str:
        """The main tables and the failures, as text."""
        if all(condition.pilot for condition in self._plan.conditions):
            return summarise_plan(self._plan, self.power, self.accuracy, self.failures)
        return summarise(
            self._plan, self.accuracy, self.class_counts, self.parameters, self.failures
        )

    def plot_bias(
        self, design: str | None = None, n_respondents: int | None = None, method: str | None = None
    ) -> "Figure":
        """Bias by item: a row of panels per sample size and method, and a line per focal share."""
        from asymdif._study.figures import by_item

        return by_item(self.item_parameters, "bias", design, n_respondents, method)

    def plot_rmse(
        self, design: str | None = None, n_respondents: int | None = None, method: str | None = None
    ) -> "Figure":
        """The same figure for the RMSE."""
        from asymdif._study.figures import by_item

        return by_item(self.item_parameters, "rmse", design, n_respondents, method)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write each table as CSV, and both figures for each design and sample size as PNG."""
        from asymdif._study.figures import by_item

        path = checked_folder(folder)
        with using(path):
            path.mkdir(parents=True, exist_ok=True)
        made = {name: getattr(self, name) for name in TABLES}
        for name, table in made.items():
            write_csv(table, path / f"{name}.csv")
        designs = list(dict.fromkeys(condition.design for condition in self._plan.conditions))
        for design, size in dict.fromkeys(
            (c.design, c.n_respondents) for c in self._plan.conditions
        ):
            for measure in ("bias", "rmse"):
                figure = by_item(made["item_parameters"], measure, design, size, None)
                name = f"{measure}_design{designs.index(design) + 1}_n{size}.png"
                with replacing(path / name) as temporary:
                    figure.savefig(temporary, format="png")

    def __repr__(self) -> str:
        plan = self._plan
        n_failed = sum(len(cell.records) - len(cell.fitted) for cell in self._cells)
        return (
            f"<asymdif study: {counted(len(plan.conditions), 'condition')}, "
            f"{counted(len(plan.methods), 'method')}, "
            f"{counted(plan.n_replications, 'replication')}, {counted(n_failed, 'failed fit')}>"
        )


def study_of(plan: Plan, records: Mapping[Key, Record]) -> Study:
    numbers = range(plan.n_replications)
    cells = (
        Cell(place, condition, m, tuple(records[place, m.name, r] for r in numbers))
        for place, condition in enumerate(plan.conditions)
        for m in plan.methods
    )
    return Study(plan, tuple(cells))
