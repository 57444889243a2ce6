"""Which class count is averaged, and which is reported."""

from asymdif._averaging.run import averaged
from asymdif._base.errors import InputError
from asymdif._model.family import Family
from asymdif._selection.records import Choice
from asymdif._selection.search import Search

_CONVINCING = 0.9
_MOST_PARAMETERS = 1500  # each step of a chain factors a matrix of up to this size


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
