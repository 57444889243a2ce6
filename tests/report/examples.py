"""Audits against observed variables, shared by the tests of the first page."""

from functools import cache

import numpy as np
from audit.observed import VARIABLES, answers, people

import asymdif


@cache
def exam():
    """q2 and q9 are harder for women and q5 for men; q12 gets harder with age."""
    random = np.random.default_rng(4)
    table, ability = people(random, 4000)
    female = (table["gender"] == "F").to_numpy()
    shifts = {2: 0.8 * female, 9: 1.4 * female, 5: 1.1 * ~female, 12: (table["age"] - 44) / 30}
    shifts = {number: np.asarray(shift) for number, shift in shifts.items()}
    return table.join(answers(random, ability, shifts, n_items=20))


@cache
def by_variables():
    return asymdif.audit(exam(), 1, against=VARIABLES, n_jobs=1)


@cache
def by_groups():
    return asymdif.audit(exam().drop(columns=["language", "age"]), groups="gender", n_jobs=1)


@cache
def crowded():
    """170 items with long names, of which 30 differ among ten regions, and one repeats another."""
    random = np.random.default_rng(1)
    table, ability = people(random, 1200)
    region = random.integers(0, 10, len(table))
    female = (table["gender"] == "F").to_numpy()
    shifts = {5 * j + 1: 2.0 * (region == j % 10) * (-1) ** j for j in range(20)}
    shifts |= {5 * j + 3: 1.2 * female for j in range(10)}
    scores = answers(random, ability, shifts, n_items=169).assign(q170=lambda own: own["q2"])
    table["<b>home region</b>"] = [f"<i>North-western district {k}</i>" for k in region]
    scores = scores.add_prefix("Pharmacology_2024_form_B_")
    return asymdif.audit(table.join(scores), 1, against=list(table), extra_traits=0, n_jobs=1)
