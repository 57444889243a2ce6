import os
import signal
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

# A run that starts in the background inherits an ignored SIGINT, which the Ctrl-C tests need.
signal.signal(signal.SIGINT, signal.default_int_handler)

DATA = Path(os.environ.get("ASYMDIF_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of real data sets, which are not distributed with the project."""
    if not (DATA / "fims.csv").exists():
        pytest.skip("the real data sets are absent; set ASYMDIF_DATA to their folder")
    return DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _unless_skips_are_forbidden((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _unless_skips_are_forbidden((yield))


def _unless_skips_are_forbidden(report):
    """CI provides everything, so a skip there would hide a test that never runs."""
    if report.skipped and os.environ.get("ASYMDIF_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"ASYMDIF_NO_SKIPS is set: {report.longrepr}"
    return report
