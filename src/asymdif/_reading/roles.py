"""Which columns are items, which others are wanted, and which are left out."""

from dataclasses import dataclass

from asymdif._base.errors import InputError, listing
from asymdif._reading.options import as_list
from asymdif._reading.selection import pick, present
from asymdif._reading.table import Table


@dataclass(frozen=True)
class Roles:
    id: str | None
    # The columns to return, in order, and whether each is an item.
    wanted: dict[str, bool]
    # A platform's own columns, which are left out though no option says so.
    unasked: list[str]

    @property
    def items(self) -> list[str]:
        return [name for name, is_item in self.wanted.items() if is_item]


def assign_roles(
    table: Table, id: str | None, items: object, ignore: object, keep: object
) -> Roles:
    kept = [name for name in present(table, as_list(keep)) if name != id]
    ignored = set(pick(table, ignore, "ignore"))
    taken = {*ignored, *kept, *([id] if id else [])}
    if items is None:
        extras = [name for name in table.export.extras if name in table.columns]
        left_out = {*taken, *extras} - set(kept)
        wanted = {name: name not in kept for name in table.columns if name not in left_out}
        return Roles(id, wanted, [name for name in extras if name not in taken])
    chosen = pick(table, items, "items", {*taken, *table.export.extras})
    for others, role in ((ignored, "ignore (--ignore)"), ({id}, "id (--id)")):
        if both := [name for name in chosen if name in others]:
            raise InputError(
                f"{listing(both)} is given to both items (--items) and {role}. Remove it from one."
            )
    return Roles(id, dict.fromkeys(chosen, True) | dict.fromkeys(kept, False), [])
