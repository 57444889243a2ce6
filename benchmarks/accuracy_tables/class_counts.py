"""How often the default call chooses each class count."""

from accuracy_tables.markdown import print_table, rates
from accuracy_tables.runner import (
    DEFAULT_SELECTION,
    ONE_CLASS,
    PAPER_SHARES,
    PAPER_SIZES,
    Runner,
    label,
)
from asymdif._selection.settings import DEFAULT_CLASS_COUNTS


def show(runner: Runner) -> None:
    for method in runner.methods(DEFAULT_SELECTION):
        rows = []
        for study in (
            runner.run("counts one", method, ONE_CLASS, PAPER_SIZES),
            runner.run("counts two", method, ["A", "B"], PAPER_SIZES, PAPER_SHARES),
        ):
            chosen = study.class_counts.set_index(["condition", "n_classes"])["n_chosen"]
            rows += [
                {
                    "data": row["design"],
                    "N": row["n_respondents"],
                    "pi": row["proportion"] or "-",
                    **{
                        f"chose {count}": chosen.get((row["condition"], count), 0)
                        for count in DEFAULT_CLASS_COUNTS
                    },
                    **rates(row),
                }
                for _, row in study.accuracy.iterrows()
            ]
        print_table(
            f"The class count that is chosen: {label(method)}",
            rows,
            "The four criteria describe the model that was chosen. One class flags no item.",
        )
