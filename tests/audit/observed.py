"""Tests whose people have observed variables, drawn with plain NumPy."""

import numpy as np
import pandas as pd
from scipy.special import expit

VARIABLES = ["gender", "language", "age"]


def people(random, n):
    """And their ability, which differs in mean and spread. Language goes with gender."""
    female = random.random(n) < 0.5
    other = random.random(n) < np.where(female, 0.4, 0.15)
    age = random.integers(18, 70, n)
    ability = random.normal(size=n) * np.where(other, 1.25, 1) - 0.8 * other + (age - 44) / 50
    table = pd.DataFrame(
        {
            "gender": np.where(female, "F", "M"),
            "language": np.where(other, "other", "home"),
            "age": age,
        }
    )
    return table, ability


def answers(random, ability, shifts=None, n_items=16, steps=(0.0,), slopes=None):
    """`shifts` has logits by item number, each one per person. Ability may be by item too."""
    n = len(ability)
    slope = np.resize([1.0, 1.3, 1.6], n_items) if slopes is None else slopes
    place = np.resize([-0.9, 0.4, -0.3, 0.9, 0.0], n_items)
    z = slope * (ability.reshape(n, -1) - place)
    for number, shift in (shifts or {}).items():
        z[:, number - 1] -= shift
    scores = (random.random((n, n_items, 1)) < expit(z[..., None] - steps)).sum(axis=2)
    return pd.DataFrame(scores, columns=[f"q{j + 1}" for j in range(n_items)])


def pairs(result, status="flagged"):
    table = result.variable_tests.query("status == @status")
    return set(zip(table["item"], table["variable"], strict=True))


def row_of(result, item, variable):
    return result.variable_tests.set_index(["item", "variable"]).loc[item, variable]
