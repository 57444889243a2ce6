"""Small fits of every kind, made once and shared by the tests of the plots and of the report."""

from functools import cache

import numpy as np

import asymdif

ODD_NAMES = ["<b>x</b>", "=1+1", "$a_b", "$x$", "_a", "数学", "a\\$b", "</svg><script>f()</script>"]
ODD_LABELS = ["_low", "$<i>y</i>$"]


@cache
def simulation():
    difficulties = [-0.5, -1, -0.3, 2, 0, 0.2, 0.4, 0.3, 0.8, 1, 1.2, 1.5]
    shifts = [[1.8, 0, 0, -1.6, 0, 0, 0, 1.8, 0, 0, 0, 0]]
    return asymdif.simulate(
        n_respondents=1200, difficulties=difficulties, shifts=shifts, proportion=0.4, seed=3
    )


def responses():
    return simulation().responses


def labels():
    return simulation().persons["latent_class"].map({0: "north", 1: "south"}).rename("region")


def odd_labels():
    return simulation().persons["latent_class"].map(dict(enumerate(ODD_LABELS))).rename("<u>")


def _with_gaps():
    table = responses().astype(float).mask(np.random.default_rng(0).random((1200, 12)) < 0.5, 9)
    table.iloc[0] = 9
    return table.assign(easy=1)


def _on_bound():
    return responses().assign(item_6=responses()["item_6"].where(labels() == "north", 0))


# Each kind's table and the arguments of `fit`.
CALLS = {
    "one class": lambda: (responses(), {"n_classes": 1}),
    "two classes": lambda: (responses(), {"n_classes": (1, 2)}),
    "three classes": lambda: (responses(), {"n_classes": 3, "dif_items": ["item_1", "item_4"]}),
    "lasso": lambda: (
        responses(),
        {"n_classes": 2, "selection": "lasso", "penalties": [0, 5, 20], "anchors": ["item_2"]},
    ),
    "pooled": lambda: (responses(), {"n_classes": 2, "selection": "pooled"}),
    "no DIF": lambda: (responses(), {"n_classes": 2, "dif_items": [], "link": "nll"}),
    "slopes": lambda: (responses(), {"groups": labels(), "slopes": True, "link": "logit"}),
    "guessing": lambda: (responses(), {"groups": labels(), "link": "logit", "guessing": True}),
    "nine groups": lambda: (responses(), {"groups": np.arange(1200) % 9, "dif_items": ["item_3"]}),
    "some labels": lambda: (
        responses().assign(region=labels().where(np.arange(1200) % 2 == 0)),
        {"n_classes": 2, "groups": "region", "direction": "harder", "reference_scale": 1},
    ),
    "gaps and weights": lambda: (
        _with_gaps().assign(weight=1.0 + np.arange(1200) % 3),
        {
            "groups": labels(),
            "missing": 9,
            "counts": 1 + np.arange(1200) % 2,
            "weights": "weight",
        },
    ),
    "no standard error": lambda: (_on_bound(), {"groups": labels()}),
    "odd names": lambda: (
        responses().iloc[:, :8].set_axis(ODD_NAMES, axis=1),
        {"groups": odd_labels(), "dif_items": ODD_NAMES[:-1]},
    ),
    "numbered items": lambda: (responses().to_numpy(), {"groups": labels()}),
}


@cache
def example(kind):
    table, arguments = CALLS[kind]()
    return asymdif.fit(table, **arguments, n_starts=3, seed=5, n_jobs=1)


@cache
def long_test():
    """174 items, of which 60 shift."""
    drawn = asymdif.simulate(n_respondents=400, n_items=174, n_dif=60, seed=1)
    known = {"groups": drawn.persons["latent_class"], "dif_items": drawn.dif["item"]}
    return asymdif.fit(drawn.responses, **known, n_starts=1, n_jobs=1)
