"""The yardstick, and ways to time against it."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import asymdif

Work = Callable[[], object]


def design_a(n_rows: int, n_items: int = 25, seed: int = 0, **options: Any) -> pd.DataFrame:
    return asymdif.simulate("A", n_rows, n_items=n_items, seed=seed, **options).responses


def analysis(y: pd.DataFrame, **options: Any) -> Work:
    """A fit on one thread, and reading `dif` and `persons`."""

    def work() -> asymdif.Fit:
        fit = asymdif.fit(y, **{"n_jobs": 1, **options})
        _ = fit.dif, fit.persons
        return fit

    return work


def standard_analysis(y: pd.DataFrame, **options: Any) -> Work:
    return analysis(y, n_classes=2, reference_scale=1.0, **options)


def numpy_e_step(y: pd.DataFrame) -> Work:
    """The unit: expected counts for two classes on the paper's 61 nodes, by matrix products."""
    answers, nodes = np.ascontiguousarray(y, float), np.linspace(-8, 8, 61)
    ability = np.append(nodes, 0.75 + 0.8 * nodes)
    log_weight = np.tile(-nodes - np.exp(-nodes), 2)
    difficulty = np.linspace(-2, 2, answers.shape[1])[:, None]

    def work() -> object:
        log_wrong = -np.exp(ability - difficulty)
        posterior = answers @ (np.log(-np.expm1(log_wrong)) - log_wrong)
        posterior += log_weight + log_wrong.sum(axis=0)
        posterior -= posterior.max(axis=1, keepdims=True)
        np.exp(np.maximum(posterior, -300, out=posterior), out=posterior)  # no denormal numbers
        posterior /= posterior.sum(axis=1, keepdims=True)
        return answers.T @ posterior, posterior.sum(axis=0)

    return work


def least_seconds(
    *works: Work, rounds: int = 3, clock: Callable[[], float] = time.perf_counter
) -> np.ndarray:
    """Each work's best time. They take turns, and quick ones are repeated within a turn."""
    best = np.full(len(works), np.inf)
    for _ in range(rounds):
        for place, work in enumerate(works):
            until = clock() + 0.08
            while (start := clock()) < until:
                work()
                best[place] = min(best[place], clock() - start)
    return best


def show(
    what: str, value: float, detail: str = "", most: float | None = None, least: float | None = None
) -> None:
    verdict = "" if most is None else f"at most {most:g}: {'met' if value <= most else 'MISSED'}"
    if least is not None:
        verdict = f"at least {least:g}: {'met' if value >= least else 'MISSED'}"
    print(f"  {what:<58}{value:>8.3g}  {verdict:<22}{detail}".rstrip(), flush=True)
