import json

import numpy as np
import pandas as pd
import pytest
from cases import dumps

import asymdif
from asymdif._storage.document import checksum


@pytest.fixture(scope="session")
def answers():
    return asymdif.simulate(n_respondents=300, n_items=9, missing_rate=0.05, seed=3).responses


@pytest.fixture(scope="session")
def full_fit(answers):
    """A fit that uses every optional part of the file."""
    random = np.random.default_rng(0)
    table = answers.assign(
        easy=1,
        n=random.integers(0, 3, len(answers)),
        w=random.uniform(0.5, 2, len(answers)),
        site=random.choice(["Zürich", "=1+1", None], len(answers)),
    ).fillna({"item_2": 9})
    days = pd.date_range("2024-03-25", periods=len(table), tz="Europe/Oslo")
    schools = pd.Categorical(random.choice(["a", "b"], len(table)))
    table.index = pd.MultiIndex.from_arrays([schools, days], names=["school", None])
    options = {"counts": "n", "weights": "w", "groups": "site", "missing": 9, "anchors": "item_9"}
    return asymdif.fit(table, (2, 3), penalties=[1, 4], n_starts=2, n_jobs=1, **options), table


@pytest.fixture(scope="session")
def text(full_fit):
    return dumps(full_fit[0])


@pytest.fixture(scope="session")
def sealed():
    """A document as text with a right checksum, so that the checks behind that one are reached."""
    return lambda document: json.dumps({**document, "checksum": checksum(document)})
