"""What `audit` and `fit` print after the summary."""

from asymdif._base.errors import counted
from asymdif._resampling import Bootstrap
from asymdif._results.fitted import FittedModel
from asymdif._results.summary import UNTESTED, text_table, wrapped
from asymdif._results.validation import Validation

_MOST_ROWS = 60
_OFTEN = 0.5


def validation_section(validation: Validation, column: str) -> str:
    counts = validation.confusion.add_prefix("class ").rename_axis(index=None, columns=column)
    lines = [
        f"Validation against {column}: AUC {validation.auc:.3f} (0.5 is chance, 1 is perfect)",
        counts.to_string(float_format="{:.1f}".format),
    ]
    if validation.n_unlabelled:
        lines.append(f"Not compared: {counted(validation.n_unlabelled, 'row')} without a label.")
    return "\n".join(lines)


def bootstrap_section(draws: Bootstrap, fit: FittedModel) -> str:
    """The shifts that the fit has, and any others that most of the draws have."""
    shifts = draws.dif[draws.dif["flagged"] | (draws.dif["flag_rate"] > _OFTEN)]
    notes = [wrapped(text, "- ") for text in draws.warnings]
    title = f"Bootstrap ({counted(draws.n_draws, 'draw')}"
    if fit.verdict and fit.verdict.verdict != "dif":
        # A flag in a draw has met no rival, and the lack of one clears no item.
        text = "The draws give intervals for the reported model. They do not test the verdict."
        return "\n".join([f"{title})", text, *notes])
    lines = [f"{title}, each with its own selection)"]
    if len(shifts):
        formats = {"item": "", "latent_class": "", "group": ""}
        formats |= dict.fromkeys(["shift", "shift_lower", "shift_upper"], "+.3f")
        formats["slope_ratio"] = ".2f"
        headings = {"latent_class": "class", "shift_lower": "2.5%", "shift_upper": "97.5%"}
        formats["flag_rate"], headings["flag_rate"] = ".0%", "flagged in"
        lines.append(text_table(shifts.head(_MOST_ROWS), formats, headings))
    else:
        tested = fit.settings.testable(fit.responses.item_names).any()
        lines.append("No item is flagged in most of the draws." if tested else UNTESTED)
    if len(shifts) > _MOST_ROWS:
        lines.append(f"... and {len(shifts) - _MOST_ROWS:,} more, in bootstrap_dif.csv")
    return "\n".join([*lines, *notes])
