"""A plain NumPy likelihood for ordered answers and DIF in slopes, from the textbook formulas.

A model gives each class its own slopes, and its own thresholds as a list per item.
"""

import numpy as np
import reference
from scipy import special


def model_of(fit):
    """A fit's parameters, from its tables alone."""
    model = reference.model_of(fit)
    ratio = np.ones(model["shift"].shape)
    place = {name: j for j, name in enumerate(fit.items["item"])}
    for row in fit.dif.itertuples():
        ratio[row.latent_class, place[row.item]] = getattr(row, "slope_ratio", 1.0)
    by_item = {name: rows["threshold"].to_numpy() for name, rows in fit.thresholds.groupby("item")}
    own = [by_item.get(name, model["difficulty"][[j]]) for name, j in place.items()]
    thresholds = [[t + s for t, s in zip(own, shift, strict=True)] for shift in model["shift"]]
    return model | {"slopes": model["slope"] * ratio, "thresholds": thresholds}


def log_chances(model, kind, link, k, j, theta):
    """Categories by abilities."""
    z = model["slopes"][k][j] * (theta - model["thresholds"][k][j][:, None])
    if kind == "partial-credit":
        logs = special.log_softmax(np.vstack([0 * theta, z.cumsum(axis=0)]), axis=0)
    else:
        z = z.clip(-300, 300)
        shaped = "link_shape" in model
        above, below = (
            reference.flexible_link(z, model["link_shape"]) if shaped else reference.LINKS[link](z)
        )
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            from_above = above[:-1] + np.log(-np.expm1(above[1:] - above[:-1]))
            from_below = below[1:] + np.log(-np.expm1(below[:-1] - below[1:]))
        logs = np.vstack([below[0], np.where(z[1:] < 0, from_above, from_below), above[-1]])
    if len(logs) == 2 and "guessing" in model:
        floor = model["guessing"][j]
        return np.array([logs[0] + np.log1p(-floor), np.log(floor + (1 - floor) * np.exp(logs[1]))])
    return logs


def log_joint(y, model, kind, link, grid, known=None):
    """log P(answers, class, node): rows by classes by nodes. Scores are from 0, and -1 is none."""
    y, (nodes, log_weights) = np.nan_to_num(np.asarray(y, float), nan=-1).astype(int), grid
    effects, weights = model.get("effect_grid", np.polynomial.hermite_e.hermegauss(31))
    testlets = model.get("testlets", [])
    alone = np.setdiff1d(np.arange(y.shape[1]), [j for items, _ in testlets for j in items])

    def answers(items, k, theta):
        tables = [
            np.vstack([log_chances(model, kind, link, k, j, theta), 0 * theta]) for j in items
        ]
        return sum(table[y[:, j]] for j, table in zip(items, tables, strict=True))

    joint = np.empty((len(y), len(model["proportion"]), len(nodes)))
    for k, proportion in enumerate(model["proportion"]):
        theta = model["location"][k] + model["scale"][k] * reference.standard(nodes, model)
        joint[:, k] = answers(alone, k, theta) + log_weights + np.log(proportion)
        for items, sd in testlets:
            given = np.stack([answers(items, k, theta + sd * effect) for effect in effects], -1)
            joint[:, k] += special.logsumexp(given, axis=-1, b=weights / weights.sum())
        if known is not None:
            joint[(known >= 0) & (known != k), k] = -np.inf
    return joint


def loglik_from_tables(fit, y, kind, known=None):
    joint = log_joint(y, model_of(fit), kind, fit.link, reference.even_grid(fit.trait), known)
    return special.logsumexp(joint, axis=(1, 2)).sum()
