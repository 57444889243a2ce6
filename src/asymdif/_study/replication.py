"""The unit of work that travels to a worker: one data set, fitted by each method."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from asymdif._api import audit, fit
from asymdif._base.errors import InputError
from asymdif._base.version import __version__
from asymdif._results.analysis import FIT_FAILURES
from asymdif._results.fitted import fitted_model
from asymdif._study.conditions import Condition, Replicate
from asymdif._study.methods import Method
from asymdif._study.scoring import has_own_axes, holds_truth, score

Record = dict[str, Any]
Key = tuple[int, str, int]

KEY_FIELDS = ("condition", "method", "replication")
FIT_FIELDS = ("n_classes", "converged", "loglik", "bic", "warnings")
SCORE_FIELDS = ("flagged", "tpr", "fpr", "map_error", "auc", "errors")
# What every record has. Those of earlier releases may lack "verdict" and "dif_items".
FIELDS = (*KEY_FIELDS, "fit_seed", "true_shifts", "seconds", "error", *FIT_FIELDS, *SCORE_FIELDS)


def key_of(record: Record) -> Key:
    return record["condition"], record["method"], record["replication"]


@dataclass(frozen=True)
class Task:
    seed: int
    place: int  # of the condition in the grid
    condition: Condition
    replication: int
    methods: tuple[Method, ...]
    release: str = __version__


def run_replication(task: Task) -> list[Record]:
    if task.release != __version__:
        raise InputError(
            f"A worker has asymdif {__version__}, and the study was started from {task.release}. "
            "Install the same release on every machine."
        )
    replicate = task.condition.replicate(task.seed, task.replication)
    records = []
    for method in task.methods:
        record: Record = dict.fromkeys((*FIELDS, "verdict")) | {
            "condition": task.place,
            "method": method.name,
            "replication": task.replication,
            "fit_seed": replicate.fit_seed,
            "true_shifts": np.argwhere(replicate.truth.shift).tolist(),
            "dif_items": np.flatnonzero(replicate.has_dif).tolist(),
        }
        began = time.perf_counter()
        try:
            record |= _fitted(method, task.condition, replicate)
        except MemoryError:  # says nothing of the method, so it is no record
            raise
        except FIT_FAILURES as error:
            record["error"] = f"{type(error).__name__}: {error}"
        records.append(record | {"seconds": time.perf_counter() - began})
    return records


def _fitted(method: Method, condition: Condition, replicate: Replicate) -> Record:
    data, options = replicate.simulation, method.options_under(condition)
    if method.is_oracle:
        options["dif_items"] = list(dict.fromkeys(data.dif["item"]))
    audits = method.audits(condition)
    analyse = audit if audits else fit
    found = analyse(data.responses, **options, seed=replicate.fit_seed, n_jobs=1, progress=False)
    fitted = fitted_model(found)
    scores = score(fitted, replicate, condition.item_names)
    # The user knows which family `fit` was given, but cannot see which one each audit chose.
    if (audits and not holds_truth(fitted.family, condition, data)) or has_own_axes(condition):
        scores["errors"] = None
    return {
        "n_classes": found.n_classes,
        "converged": bool(found.converged),
        "loglik": float(found.loglik),
        "bic": float(found.bic),
        "warnings": found.warnings,
        "verdict": found.verdict,
        **scores,
    }
