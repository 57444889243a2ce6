"""What screening found, and what became of the items."""

from asymdif._base.errors import joined
from asymdif._results.cautions import warnings_of
from asymdif._results.fitted import FittedModel

_MOST_NAMED = 20


def details(fit: FittedModel) -> list[str]:
    return list(dict.fromkeys(flaw.detail for flaw in fit.analysis.flaws))


def other_warnings(fit: FittedModel) -> list[str]:
    """The flaws have a section of their own."""
    shown = set(details(fit))
    return [text for text in warnings_of(fit) if text not in shown]


def set_aside(fit: FittedModel) -> list[str]:
    """The items left out for a flaw, as opposed to those that everybody answered alike."""
    flawed = {flaw.item for flaw in fit.analysis.flaws}
    return [str(name) for name, _ in fit.responses.left_out if name in flawed]


def treatment(fit: FittedModel) -> str:
    if not (names := set_aside(fit)):
        return "Such flaws can pass for DIF. No item was set aside for them."
    verb = "was" if len(names) == 1 else "were"
    return f"Such flaws can pass for DIF, so {joined(names, _MOST_NAMED)} {verb} set aside."
