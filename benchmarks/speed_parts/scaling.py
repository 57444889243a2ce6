"""More threads, more rows and more items."""

import argparse
import multiprocessing
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from release_jobs import JOBS

import asymdif
from asymdif import _kernels
from asymdif._base.workers import Workers
from asymdif._solver.engine import NO_SHRINKAGE, Engine
from speed_parts.timing import Work, design_a, least_seconds, numpy_e_step, show, standard_analysis


def _timed_together(shape: tuple[int, int], barrier: Any, repeats: int) -> float:
    work = standard_analysis(design_a(*shape))
    work()
    barrier.wait()
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def threads() -> None:
    context = multiprocessing.get_context("spawn")
    for shape, repeats in (((1000, 25), 12), ((3000, 25), 8), ((100_000, 50), 2)):
        y = design_a(*shape)
        single, double = standard_analysis(y), standard_analysis(y, n_jobs=2)
        first, second = single(), double()
        same = first.dif.equals(second.dif) and first.persons.equals(second.persons)
        one, two = sum(least_seconds(single, double, rounds=1) for _ in range(repeats)) / repeats
        with context.Manager() as manager, ProcessPoolExecutor(2, context) as pool:
            barrier = manager.Barrier(2)
            runs = [pool.submit(_timed_together, shape, barrier, repeats) for _ in range(2)]
            processes = sum(one / run.result() for run in runs)
        share = one / two / processes
        detail = (
            f"at least 0.9: {'met' if share >= 0.9 else 'MISSED'}; {one / two:.2f} against "
            f"{processes:.2f}; {'identical' if same else 'DIFFERENT'} results"
        )
        show(f"gain of two threads / of two processes, {shape[0]:,} x {shape[1]}", share, detail)


def _peak_megabytes(work: Work) -> float:
    """All of the kernels' memory comes from NumPy, so the trace sees it."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def rows() -> None:
    last = None
    for n_rows in (10_000, 100_000, 1_000_000):
        y = design_a(n_rows, 50)
        unit, seconds = least_seconds(numpy_e_step(y), standard_analysis(y), rounds=2)
        memory, million = _peak_megabytes(standard_analysis(y)), n_rows == 1_000_000
        show(f"{n_rows:,} x 50, units", seconds / unit, f"{seconds:.1f} s", 50 if million else None)
        show(f"{n_rows:,} x 50, MB beyond the input", memory, "", 600 if million else None)
        if last:
            show("time / a tenth of the rows", seconds / last[0], "", 12)
            show("memory / a tenth of the rows", memory / last[1], "", 12)
        last = seconds, memory


def _with_variables(n_rows: int, n_items: int) -> Work:
    """An audit against five variables, of which one moves ability and one has DIF."""
    random = np.random.default_rng(0)
    people = pd.DataFrame(
        {
            "gender": random.integers(2, size=n_rows),
            "language": random.random(n_rows) < 0.2,
            "region": pd.Categorical(random.integers(6, size=n_rows)),
            "age": random.integers(18, 70, n_rows),
            "status": random.normal(size=n_rows),
        }
    )
    ability, answers = random.normal(size=n_rows) + 0.3 * people["status"], {}
    for j in range(n_items):
        z = random.uniform(0.8, 1.8) * (ability - random.normal()) - 0.7 * people["gender"] * (
            j < 3
        )
        answers[j] = (random.logistic(size=n_rows) < z).astype(np.int8)
    y = pd.DataFrame(answers)

    def work() -> object:
        result = asymdif.audit(y, against=people, n_jobs=1, progress=False)
        return result.variable_tests, result.dif, result.persons

    return work


def large_audit() -> None:
    """One run gives both figures, so the time includes that of tracing the memory."""
    last = None
    for n_rows, n_items in ((10_000, 50), (100_000, 50), (1_000_000, 50), (3000, 25), (3000, 250)):
        work, start = _with_variables(n_rows, n_items), time.process_time()
        memory, seconds = _peak_megabytes(work), time.process_time() - start
        show(f"{n_rows:,} x {n_items}, MB beyond the input", memory, f"{seconds:.1f} s", 800)
        if last and (n_rows, n_items) != (3000, 25):
            show("time / a tenth of the data", seconds / last[0], "", 12)
            show("memory / a tenth of the data", memory / last[1], "", 12)
        last = seconds, memory


def audit_threads(options: argparse.Namespace) -> None:
    jobs = ["worlds", *(["pirls", "anxiety", "timss", "credential"] if options.data else [])]
    for job in jobs:
        works = (JOBS[job][0](options.data, n_jobs) for n_jobs in (1, 2))
        one, two = least_seconds(*works, rounds=2)
        show(
            f"{job}: two threads against one",
            one / two,
            f"{two:.2f} s against {one:.2f}",
            least=1.6,
        )


def _iteration(fit: asymdif.Fit) -> tuple[Work, int]:
    """Iterations back to the solution from near it, as a search runs them, and their number."""
    solution = fit._fitted.solution
    engine = Engine(fit._fitted.analysis.patterns, fit._fitted.family, Workers(1))
    model, penalty = (
        engine.likelihood(solution.parameters, solution.n_nodes),
        NO_SHRINKAGE.compiled(solution.structure),
    )
    start = 0.9 * solution.parameters.vector

    def work() -> Any:
        limits: dict[str, Any] = {"em_steps": 0, "most_steps": 5, "tolerance": 0.0}
        return _kernels.minimise(model, penalty, start, single=engine.may_round(), **limits)

    return work, len(work()[3]) - 1


def _size(fit: asymdif.Fit) -> str:
    n_nodes, n_rows = (
        fit._fitted.solution.n_nodes,
        fit._fitted.analysis.patterns.index().n_table_rows,
    )
    # Two classes, in a table of probabilities and one of counts, in floats.
    return f"{n_nodes} nodes and {n_rows * n_nodes * 2 * 2 * 4e-6:.2f} MB of tables"


def items() -> None:
    for n_rows in (1000, 3000):
        short, long = (standard_analysis(design_a(n_rows, n_items)) for n_items in (25, 250))
        fits = [short(), long()]
        works, counts = zip(*map(_iteration, fits), strict=True)
        times = least_seconds(*works, rounds=5) / counts
        nodes = " against ".join(_size(fit) for fit in fits[::-1])
        show(f"an iteration, 250 / 25 items, N = {n_rows}", times[1] / times[0], nodes, 12)
        whole = least_seconds(short, long, rounds=1)
        show(
            f"the analysis, 250 / 25 items, N = {n_rows}", whole[1] / whole[0], f"{whole[1]:.1f} s"
        )
