"""One E-step with its gradient, on the grid that a fit of the same data ends on."""

from pathlib import Path

import numpy as np
import pandas as pd

import asymdif
from asymdif._solver.engine import Engine
from asymdif._workers import Workers
from speed_parts.timing import Work, design_a, least_seconds, numpy_e_step, show


def compiled(y: pd.DataFrame, n_nodes: int | None = None) -> tuple[Work, Engine, int]:
    shifted = list(y)[:10]
    fit = asymdif.fit(
        y, 2, reference_scale=1.0, dif_items=shifted, n_starts=2, selection="stepwise"
    )
    engine = Engine(fit._analysis.merged[0], fit._analysis.settings.family, Workers(1))
    n_nodes = n_nodes or fit._solution.n_nodes
    model = engine.likelihood(2, n_nodes)
    return lambda: model.evaluate(fit._solution.parameters.vector), engine, n_nodes


def against_numpy() -> None:
    y = design_a(100_000, 50)
    complete, engine, n_nodes = compiled(y)
    gaps, _, gap_nodes = compiled(design_a(100_000, 50, missing_rate=0.2))
    unit, whole, holed = least_seconds(numpy_e_step(y), complete, gaps, rounds=6)
    show(
        "100,000 x 50, units",
        whole / unit,
        f"{1e3 * whole:.1f} ms; a unit is {1e3 * unit:.0f} ms",
        0.1,
    )
    show("20% missing / complete", holed / whole, f"{gap_nodes} and {n_nodes} nodes", 2)
    per_entry = 1e9 * whole / engine.blocks.n_entries
    show("nanoseconds per pattern and block", per_entry, f"{len(engine.patterns):,} patterns")


def booklets(folder: Path | None) -> None:
    if folder is None:
        print("  not run: give --data")
        return
    sparse = pd.read_csv(folder / "timss2011_austria.csv").iloc[:, 2:]
    n_rows, n_items = sparse.shape
    answers = round(sparse.notna().sum(axis=1).mean())
    tables = (sparse, design_a(n_rows, answers), design_a(n_rows, n_items))
    n_nodes = compiled(sparse)[2]
    times = least_seconds(*(compiled(y, n_nodes)[0] for y in tables), rounds=6)
    show(f"booklets / a complete test of {answers} items", times[0] / times[1], f"{n_nodes} nodes")
    show(f"booklets / a complete test of {n_items} items", times[0] / times[2])
    show("share of cells answered", float(np.mean(sparse.notna())))
