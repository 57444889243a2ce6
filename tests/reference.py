"""A slow, plain NumPy likelihood that shares no code with the package. It judges the kernels."""

import numpy as np
from scipy import special, stats

# Each link as (log F, log(1 - F)).
LINKS = {
    "cll": lambda z: (np.log(-np.expm1(-np.exp(z))), -np.exp(z)),
    "nll": lambda z: (-np.exp(-z), np.log(-np.expm1(-np.exp(-z)))),
    "logit": lambda z: (special.log_expit(z), special.log_expit(-z)),
    "probit": lambda z: (special.log_ndtr(z), special.log_ndtr(-z)),
}
TRAITS = {
    "gumbel": (stats.gumbel_r, -4.0, 26.0),
    "reverse-gumbel": (stats.gumbel_l, -26.0, 4.0),
    "normal": (stats.norm, -9.0, 9.0),
}


def even_grid(trait, n_nodes=401):
    """Evenly spaced nodes and their log weights."""
    distribution, low, high = TRAITS[trait]
    nodes = np.linspace(low, high, n_nodes)
    return nodes, distribution.logpdf(nodes) + np.log(nodes[1] - nodes[0])


def model_of(fit):
    """A fit's parameters, from its items, dif and classes tables alone."""
    items, dif, classes = fit.items, fit.dif, fit.classes
    shift = np.zeros((len(classes), len(items)))
    place = {name: j for j, name in enumerate(items["item"])}
    for item, k, value in zip(dif["item"], dif["latent_class"], dif["shift"], strict=True):
        shift[k, place[item]] = value
    return {
        **{
            name: items[name].to_numpy()
            for name in ("difficulty", "slope", "guessing")
            if name in items
        },
        **{name: classes[name].to_numpy() for name in ("location", "scale", "proportion")},
        "shift": shift,
    }


def log_joint(y, model, link, grid, known=None):
    """log P(answers, class, node): rows by classes by nodes. A missing answer is NaN or -1."""
    y, (nodes, log_weights) = np.asarray(y, float), grid
    joint = np.empty((len(y), len(model["proportion"]), len(nodes)))
    for k, proportion in enumerate(model["proportion"]):
        theta = model["location"][k] + model["scale"][k] * nodes
        z = model["slope"] * (theta[:, None] - model["difficulty"] - model["shift"][k])
        right, wrong = LINKS[link](np.clip(z, -300, 300))
        if "guessing" in model:
            floor = model["guessing"]
            right, wrong = np.log(floor + (1 - floor) * np.exp(right)), wrong + np.log1p(-floor)
        joint[:, k] = (y == 1) @ right.T + (y == 0) @ wrong.T + log_weights + np.log(proportion)
        if known is not None:
            joint[(known >= 0) & (known != k), k] = -np.inf
    return joint


def row_logliks(y, model, link, grid, known=None):
    return special.logsumexp(log_joint(y, model, link, grid, known), axis=(1, 2))


def loglik_from_tables(fit, y):
    return row_logliks(y, model_of(fit), fit.link, even_grid(fit.trait)).sum()


def posteriors(y, model, link, grid, known=None):
    """Class probabilities, and the posterior mean and sd of ability."""
    weight = special.softmax(log_joint(y, model, link, grid, known), axis=(1, 2))
    theta = model["location"][:, None] + model["scale"][:, None] * grid[0]
    mean = (weight * theta).sum(axis=(1, 2))
    return weight.sum(axis=2), mean, np.sqrt((weight * theta**2).sum(axis=(1, 2)) - mean**2)


def central_differences(function, x, step=1e-5):
    """The derivative of a scalar or array function in each coordinate of x."""
    moves = step * np.eye(len(x))
    return np.array([(function(x + move) - function(x - move)) / (2 * step) for move in moves])
