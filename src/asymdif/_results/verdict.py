"""What an audit concluded, as plain data."""

from dataclasses import dataclass

VERDICTS = ("dif", "no-dif", "inconclusive")


@dataclass(frozen=True)
class Baseline:
    """One explanation of the data that the audit weighed."""

    model: str
    loglik: float
    n_parameters: int
    bic: float
    selected: bool


@dataclass(frozen=True)
class Verdict:
    verdict: str
    # The headline, and then its grounds. None numbers a class, so `relabel` leaves them true.
    sentences: tuple[str, ...]
    baselines: tuple[Baseline, ...]
    n_classes: tuple[int, ...]  # the counts that were asked for
