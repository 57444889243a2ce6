"""Roughly the smallest DIF that would have stood, had it been there.

A class of share p whose items are harder by a shift acts like a second skill of variance
p(1 - p) shift^2 on them. With the answers taken as normal measurements of ability, the gain in
likelihood from modelling it has a closed form. benchmarks/verdicts.py checks it by simulation.
"""

from dataclasses import dataclass

import numpy as np

from asymdif._audit.criteria import CRITERIA
from asymdif._base.arrays import Flags, Floats
from asymdif._rivals.models import Fitter, Model
from asymdif._selection.multiplicity import least_gain

_Z_80 = 0.84  # for a power of 80%
_SHIFTS = np.arange(2, 81) / 20  # in standard deviations of ability
_SHARES = np.arange(2, 51) / 100
_MOST_ITEMS = 3 / 4


@dataclass(frozen=True)
class Power:
    n_items: int  # that shift
    shift: float  # the smallest, for the usual share or the smallest known group; inf if none
    share: float | None  # the smallest latent class in which a large shift would show, if any


def detectable(fitter: Fitter, model: Model, known: bool) -> Power:
    patterns, values = fitter.patterns, model.solution.parameters
    n = patterns.n_respondents / fitter.design_effect
    price, answered = fitter.price / fitter.design_effect, patterns.item_totals[0]
    by_item = model.information * _per_sd(model) ** 2
    information = np.average(by_item, weights=answered)
    n_answers = answered.sum() / patterns.n_respondents
    if known:
        smallest = values.proportion.min()
        per_item = n * answered / patterns.n_respondents * smallest * (1 - smallest)
        # Ability is itself measured by the other items, which on a short test costs much.
        others = information * max(n_answers - 1, 0.0)
        error = np.sqrt(
            (1 + by_item / (others + 1e-9)) / np.maximum(per_item * model.information, 1e-9)
        )
        bar = max(
            price + CRITERIA.close,
            least_gain(int(values.layout.focal_rows.sum()) * patterns.n_items),
        )
        return Power(1, shift_in_sds(model, error, np.sqrt(bar)), None)
    n_items = max(CRITERIA.fewest_items, round(CRITERIA.usual_share_of_items * patterns.n_items))
    seen = max(n_answers * n_items / patterns.n_items, 1.0)
    # What a person's answers say of the difference between these items and the rest.
    on_contrast = information * seen * max(1 - seen / n_answers, 0.0)

    def found(share: Floats | float, shift: Floats | float) -> Flags:
        signal = share * (1 - share) * shift**2 * on_contrast
        gain = n * (signal - np.log1p(signal)) * (1 - 1 / seen)
        return (
            gain + n_items + 3 - 2 * _Z_80 * np.sqrt(gain) > (n_items + 3) * price + CRITERIA.close
        )

    shifts, shares = (
        _SHIFTS[found(CRITERIA.usual_share, _SHIFTS)],
        _SHARES[found(_SHARES, CRITERIA.large_shift)],
    )
    shifts = shifts[shifts > np.median(CRITERIA.least_shift / model.to_logits / _per_sd(model))]
    return Power(
        n_items, float(shifts.min(initial=np.inf)), float(shares[0]) if len(shares) else None
    )


def shift_in_sds(model: Model, error: Floats, z: float) -> float:
    """For a test of single items at this z, from their errors on the link's scale. An item stands
    alone there, so the claim must hold for the weaker items too."""
    least = np.maximum(z * error, CRITERIA.least_shift / model.to_logits)
    shifts = ((least + _Z_80 * error) / _per_sd(model))[np.isfinite(error)]
    return float(np.ceil(10 * np.quantile(shifts, _MOST_ITEMS)) / 10) if len(shifts) else np.inf


def _per_sd(model: Model) -> Floats:
    """What a standard deviation of ability adds to each item's predictor."""
    values = model.solution.parameters
    ability, log_weights = model.family.population.marginals(values, model.solution.n_nodes)
    ability, weights = ability[..., 0], values.proportion[:, None] * np.exp(log_weights)
    variance = np.average((ability - np.average(ability, None, weights)) ** 2, None, weights)
    return np.abs(values.slope) * np.sqrt(variance) + 1e-9
