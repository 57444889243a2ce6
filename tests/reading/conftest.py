import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from asymdif._reading import read_responses


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as if a user had saved them."""
    path = tmp_path_factory.mktemp("reading") / "responses.csv"

    def save_and_read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_responses(path, **options)

    return save_and_read


@pytest.fixture(scope="session")
def cells():
    """A frame as plain lists, with None for a missing value."""
    return lambda frame: frame.astype(object).where(frame.notna(), None).to_dict("list")


@pytest.fixture(scope="session")
def exam():
    """Scores, and the choices behind them, of 40 people on 8 items."""
    rng = np.random.default_rng(1)
    index = pd.Index([f"p{row:03}" for row in range(1, 41)], name="who")
    scores = pd.DataFrame(rng.integers(2, size=(40, 8)), index, [f"Q{j}" for j in range(1, 9)])
    key = "BADCCADB"
    shift = np.where(scores, 0, rng.integers(1, 4, scores.shape))
    letters = np.array(list("ABCD"))[(["ABCD".index(letter) for letter in key] + shift) % 4]
    choices = pd.DataFrame(letters, index, scores.columns)
    return SimpleNamespace(scores=scores, choices=choices, key=key)


@pytest.fixture(scope="session")
def same(read, exam):
    """Check that a file gives the exam's scores, and one line that says all of `said`."""

    def check(content, *said, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frame = read(content, **options)
        assert frame.to_numpy().tolist() == exam.scores.to_numpy().tolist()
        lines = [line for warning in caught for line in str(warning.message).splitlines()]
        assert len(lines) == bool(said), lines
        assert all(phrase in lines[0] for phrase in said), lines
        return frame

    return check
