"""Small fits of every kind, made once and shared by the tests of the plots and of the report."""

from dataclasses import replace
from functools import cache

import numpy as np

import asymdif
from asymdif._results.fitted import FittedModel
from asymdif._results.verdict import Baseline, Verdict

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
    "shapes and testlets": lambda: (
        responses(),
        {
            "groups": labels(),
            "dif_items": ["item_1"],
            "link": "flexible",
            "trait": "flexible",
            "guessing": "shared",
            "testlets": {"<i>sea</i>": ["item_5", "item_6"], "=sky": ["item_9", "item_11"]},
        },
    ),
    "held floors": lambda: (
        responses().assign(item_2=1),
        {"n_classes": 1, "guessing": [0.1, 0.2, 0.0] * 4},
    ),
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
def biased_test():
    """Four of twelve items are far harder for 40% of the people. A last column repeats item_3."""
    shifts = [[3, 0, 0, 3, 0, 0, 3, 0, 0, 3, 0, 0]]
    drawn = asymdif.simulate(
        n_respondents=1500,
        difficulties=[-1.5, -1, 0.5, -1.2, 0, 1, -1, -0.5, 0.3, -1.4, 0.8, -0.2],
        shifts=shifts,
        proportion=0.4,
        seed=1,
    )
    region = drawn.persons["latent_class"].map({0: "north", 1: "south"})
    return drawn.responses.assign(copy=drawn.responses["item_3"]), region


@cache
def audited():
    return asymdif.audit(biased_test()[0], (1, 2), n_jobs=1)


def with_verdict(fit, word):
    """A fit without shifts as an audit's result, so that no test rests on a close call."""
    model = fit._fitted
    own = Baseline("<b>reported</b>", fit.loglik, fit.n_parameters, fit.bic, True)
    rival = Baseline("a rival", fit.loglik, fit.n_parameters, fit.bic - 2.5, False)
    verdict = Verdict(word, ("The headline.", "A <ground>."), (own, rival), (1, 2))
    return asymdif.Fit(FittedModel(replace(model.analysis, verdict=verdict), model.order))


@cache
def long_test():
    """174 items, of which 60 shift."""
    drawn = asymdif.simulate(n_respondents=400, n_items=174, n_dif=60, seed=1)
    known = {"groups": drawn.persons["latent_class"], "dif_items": drawn.dif["item"]}
    return asymdif.fit(drawn.responses, **known, n_starts=1, n_jobs=1)
