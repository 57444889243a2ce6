"""Check what an audit says "would have been found", by planting just that in the same items."""

import argparse
import re
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd
from accuracy_tables.markdown import print_table

import asymdif
from verdict_parts.common import FOCAL_SHARE, streams

# World, respondents and items.
TESTS = (
    *(("2pl", 500, 25), ("2pl", 1000, 25), ("2pl", 3000, 12), ("2pl", 3000, 25)),
    *(("2pl", 10_000, 25), ("guessing", 3000, 25), ("testlets", 3000, 25)),
)
CLAIMS = ("smallest shift", "smallest class", "known groups")
OUTCOMES = ("dif", "in question", "missed")


def _stated(result: asymdif.Fit, pattern: str) -> list[float]:
    found = re.search(pattern, " ".join(result.summary().split()))
    return [float(number) for number in found.groups()] if found else []


def _outcome(result: asymdif.Fit) -> str:
    if result.verdict == "dif":
        return "dif"
    return "in question" if "In question:" in result.summary() else "missed"


def checked(world: str, size: int, n_items: int, random: np.random.Generator) -> dict[str, object]:
    """The outcome of each claim that the audits of one fair test make."""
    simulate = partial(asymdif.simulate, world, size, n_items=n_items)
    audit = partial(asymdif.audit, n_jobs=1, progress=False)
    fair = simulate(proportion=0, seed=int(random.integers(2**63)))

    def planted(shift: float, n_dif: float, share: float, known: bool = False) -> str:
        drawn = simulate(
            proportion=share,
            difficulties=fair.items["difficulty"],
            slopes=fair.items["slope"],
            guessing=fair.items["guessing"].tolist() if "guessing" in fair.items else False,
            shifts=[shift * (random.permutation(n_items) < n_dif)],
            seed=int(random.integers(2**63)),
        )
        groups = drawn.persons["latent_class"] if known else None
        return _outcome(audit(drawn.responses, groups=groups))

    latent = audit(fair.responses)
    row: dict[str, object] = {"verdict": latent.verdict, "shift": np.nan}
    if usual := _stated(latent, r"Shifts of about ([\d.]+) .*? on (\d+) items"):
        row |= {"shift": usual[0], "smallest shift": planted(*usual, FOCAL_SHARE)}
    if rare := _stated(latent, r"shifts of ([\d.]+) in a class of about (\d+)%"):
        row["smallest class"] = planted(rare[0], usual[1], rare[1] / 100)
    grouped = audit(fair.responses, groups=random.random(size) < FOCAL_SHARE)
    if single := _stated(grouped, r"A shift of about ([\d.]+)"):
        row["known groups"] = planted(single[0], 1, FOCAL_SHARE, known=True)
    return row


def _row(label: str, tests: pd.DataFrame) -> dict[str, object]:
    outcomes = tests.reindex(columns=CLAIMS)
    return {
        "test": label,
        "fair tests cleared": f"{(tests['verdict'] == 'no-dif').sum()} of {len(tests)}",
        "stated shift": f"{tests['shift'].median():.1f}",
        **{
            claim: " / ".join(str((outcomes[claim] == each).sum()) for each in OUTCOMES)
            for claim in CLAIMS
        },
    }


def show(options: argparse.Namespace, pool: Executor) -> None:
    tests = {}
    for world, size, n_items in TESTS:
        label = f"{world}, {size:,} x {n_items}"
        rows = pool.map(partial(checked, world, size, n_items), streams(options, label))
        tests[label] = pd.DataFrame(rows)
    tests["all"] = pd.concat(tests.values())
    note = f"Outcomes are counted as {' / '.join(OUTCOMES)}, where the audit made that claim."
    print_table("What would have been found", [_row(*each) for each in tests.items()], note)
