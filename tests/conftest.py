import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

DATA = Path(os.environ.get("ASYMDIF_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of real data sets, which are not distributed with the project."""
    if not (DATA / "fims.csv").exists():
        pytest.skip("the real data sets are absent; set ASYMDIF_DATA to their folder")
    return DATA
