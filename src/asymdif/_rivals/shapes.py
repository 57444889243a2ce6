"""Choose the slopes, the link, the trait and any asymptotes by BIC, with the same classes."""

from collections.abc import Iterator
from dataclasses import replace

from asymdif._model.effects import Styles
from asymdif._model.family import Family
from asymdif._model.guessing import Ceiling, Guessing
from asymdif._model.links import LINKS
from asymdif._model.traits import TRAITS
from asymdif._rivals.models import Fitter, Model, largest_first

PAPER = Family("cll", "gumbel")
TWO_PL = Family("logit", "normal", slopes=True)
_OPTIONS = {
    "slopes": (False, True),
    "guessing": (None, Guessing("shared"), Guessing("per item")),
    "ceiling": (None, Ceiling("shared")),
    "link": tuple(LINKS),
    "trait": tuple(TRAITS),
    "styles": (None, Styles()),
}
_MOST_PASSES = 3


def _alternatives(family: Family, part: str) -> Iterator[Family]:
    for option in _OPTIONS[part]:
        yield replace(family, **{part: option})  # type: ignore[arg-type]
    # The shapes stand in for one another, so some steps must change two at once.
    if part == "guessing":
        yield replace(family, link="logit", guessing=Guessing("shared"))
    elif part == "link":
        yield replace(family, link="flexible", trait="flexible")
        yield replace(family, link="flexible", guessing=None, ceiling=None)
    elif part == "slopes":
        yield family.shaped_like(PAPER)


def richest(family: Family) -> Family:
    """Nearly any rising curve and one-peaked ability: too dear for BIC, but a hard rival to add to.

    Each asymptote is one step freer than in this family.
    """
    floor, ceiling = ("per item" if has else "shared" for has in (family.guessing, family.ceiling))
    shapes = Family(
        "flexible", "flexible", True, guessing=Guessing(floor), ceiling=Ceiling(ceiling)
    )
    return family.shaped_like(shapes)


def _taken(model: Model, shapes: Family) -> Family:
    """The model's family with these shapes, as far as its items and classes allow."""
    family = model.family.shaped_like(shapes)
    if family.extra_traits:  # which would stand in for unequal slopes
        family = replace(family, slopes=True)
    return (
        replace(family, styles=shapes.styles) if family.n_steps and model.n_classes > 1 else family
    )


def best_shapes(fitter: Fitter, start: Model) -> Model:
    """Change one part at a time, for as long as that lowers BIC."""
    best, tried = start, {start.family}
    for _ in range(_MOST_PASSES):
        before = best
        for part in _OPTIONS:
            fresh = dict.fromkeys(_taken(best, each) for each in _alternatives(best.family, part))
            families = [
                family
                for family in fresh
                if family not in tried and family.fewest_items <= fitter.patterns.n_items
            ]
            tried.update(families)
            best = _best_of(fitter, best, families)
        if best is before:
            break
    if (
        not (best.family.slopes or best.family.fixed)
        and best.solution.structure.reference_scale is None
    ):
        # A fixed scale settles which class is the reference.
        fixed = fitter.refit(largest_first(fitter, best), best.family, scale=1.0, to_beat=best.bic)
        best = min(best, fixed, key=lambda each: each.bic)
    return best


def _best_of(fitter: Fitter, best: Model, families: list[Family]) -> Model:
    others = fitter.workers.map(
        lambda family: fitter.refit(best, family, to_beat=best.bic), families
    )
    return min([best, *others], key=lambda each: each.bic)
