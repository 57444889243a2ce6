"""One small fit of each kind, with the plain NumPy model that its tables describe."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import ordered_reference
import pandas as pd
import reference
from scipy import special

import asymdif

N = 700
SHIFTS = [2.0, 2.0, -2.0, 0, 0, 0, 0, 0]
DIF_ITEMS = ["item_1", "item_2", "item_3"]
LOGIT = {"link": "logit", "trait": "normal"}
# What both `simulate` and `fit` are told, and what `fit` alone is.
KINDS = {
    "binary": ({}, {}),
    "guessing": ({**LOGIT, "guessing": 0.15}, {}),
    "testlets": ({**LOGIT, "testlets": {"a": ["item_3", "item_4", "item_5"]}}, {}),
    "graded": ({**LOGIT, "item_type": "graded"}, {"slopes": True, "dif_type": "both"}),
    "partial credit": ({**LOGIT, "item_type": "partial-credit"}, {}),
    "some known": (LOGIT, {"groups": np.arange(N) < N // 2}),
    "weights": (LOGIT, {"weights": np.resize([0.5, 1.0, 3.0], N)}),
}


@dataclass
class Example:
    answers: pd.DataFrame
    focal: np.ndarray
    options: dict

    def __post_init__(self):
        self.fit = self.refit()

    def refit(self, dif_items=DIF_ITEMS, n_jobs=1):
        options = {"reference_scale": "free", "n_starts": 2, "n_jobs": n_jobs, **self.options}
        return asymdif.fit(self.answers, 2, dif_items=dif_items, **options)

    @property
    def weight(self):
        return self.options.get("weights", np.ones(N))

    def plain(self, fit):
        """The model, its grid, and the posterior as rows by classes by nodes."""
        model, grid = ordered_reference.model_of(fit), reference.even_grid(fit.trait, 161)
        model["effect_grid"] = np.polynomial.hermite_e.hermegauss(9)
        known = None
        if "groups" in self.options:
            known = self.options["groups"].map(fit.classes.set_index("group")["latent_class"])
            known = known.fillna(-1).to_numpy(int)
        y = self.answers.to_numpy(float, na_value=np.nan)
        joint = ordered_reference.log_joint(y, model, self.item_type, fit.link, grid, known)
        return model, grid, special.softmax(joint, axis=(1, 2))

    @property
    def item_type(self):
        return self.options.get("item_type", "graded")


@cache
def example(kind):
    both, options = KINDS[kind]
    extra = {"n_categories": [3, 4, 2, 3, 3, 2, 4, 3]} if "item_type" in both else {}
    extra |= {"testlet_sd": 1.0} if "testlets" in both else {}
    truth = asymdif.simulate(
        n_respondents=N,
        proportion=0.4,
        difficulties=[-1, -0.5, 1, 0, 0.5, -1, 1, 0.2],
        shifts=SHIFTS,
        missing_rate=0.05,
        seed=3,
        **both,
        **extra,
    )
    focal = truth.persons["latent_class"].to_numpy()
    if "groups" in options:
        options = {"groups": pd.Series(np.where(focal, "b", "a")).where(options["groups"])}
    return Example(truth.responses, focal, both | options)
