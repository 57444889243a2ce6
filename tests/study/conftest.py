import pandas as pd
import pytest

from asymdif._study.result import TABLES


@pytest.fixture(scope="session")
def small():
    """The options of a study whose fits take a few milliseconds."""
    design = {"name": "small", "n_items": 8, "n_dif": 2, "shift_range": (2, 2.5)}
    quick = {"n_classes": 2, "reference_scale": 1.0, "n_starts": 2, "n_jobs": 1}
    return {"design": design, "n_respondents": 200, "n_replications": 3, **quick}


@pytest.fixture(scope="session")
def assert_same_tables():
    def check(one, other):
        for name in TABLES:
            pd.testing.assert_frame_equal(
                getattr(one, name), getattr(other, name), check_exact=True
            )

    return check
