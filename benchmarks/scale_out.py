"""What a study costs on Dask beyond its fits, and how many workers one scheduler could feed.

Run: python benchmarks/scale_out.py [--tasks 1000] [--replications 10]

The overhead comes from real tasks that return a real, ready-made record at once, which is then
saved. The scheduler and the client share this process, so its CPU time is the part of a study that
more workers cannot shorten. CPU times are used because they hold up on a busy machine.
"""

import argparse
import tempfile
import time
from functools import partial
from typing import Any

from distributed import Client
from speed_parts.cluster import local_client

from asymdif._base.executors import run_tasks
from asymdif._study.designs import grid
from asymdif._study.folder import StudyFolder
from asymdif._study.methods import checked_methods
from asymdif._study.plan import Plan
from asymdif._study.replication import Record, Task, run_replication

WORKLOADS = {
    "two classes, scale 1": {"n_classes": 2, "reference_scale": 1.0},
    "the default call": {},
}


def plan_of(options: dict[str, Any], n_replications: int) -> Plan:
    conditions = grid("A", 1000, 0.3)
    return Plan(0, conditions, checked_methods("default", options, conditions), n_replications)


def fitting_cost(plan: Plan) -> tuple[float, list[Record]]:
    """CPU seconds per replication, and the records of one."""
    began = time.process_time()
    records = [run_replication(task) for task in plan.tasks(())]
    return (time.process_time() - began) / len(records), records[0]


def replay(records: list[Record], task: Task) -> list[Record]:
    return records


def overhead(client: Client, plan: Plan, records: list[Record]) -> tuple[float, float]:
    """CPU seconds per task in this process, and on the workers."""

    def used() -> tuple[float, float]:
        return time.process_time(), sum(client.run(time.process_time).values())

    with tempfile.TemporaryDirectory() as path:
        folder = StudyFolder(path, plan)
        before = used()
        for _, finished in run_tasks(partial(replay, records), plan.tasks(()), executor=client):
            folder.add(finished)
        central, remote = (
            (b - a) / plan.n_replications for a, b in zip(before, used(), strict=True)
        )
    return central, remote


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", type=int, default=1000, help="to measure the overhead on")
    parser.add_argument("--replications", type=int, default=10, help="to time the fits on")
    arguments = parser.parse_args()
    _, records = fitting_cost(plan_of({"n_classes": 2}, 1))
    costs = {
        name: fitting_cost(plan_of(options, arguments.replications))[0]
        for name, options in WORKLOADS.items()
    }
    with local_client(2) as client:
        client.run(plan_of, {}, 1)  # so that the workers' imports are not counted
        central, remote = overhead(client, plan_of({}, arguments.tasks), records)
    print(
        f"CPU per task: {1000 * central:.1f} ms in the scheduler and client, "
        f"{1000 * remote:.1f} ms on a worker.\n\n"
        "| a replication of Design A, N = 1000 | CPU | overhead on the worker | workers fed |\n"
        "| --- | --- | --- | --- |"
    )
    for name, cost in costs.items():
        print(f"| {name} | {cost:.2f} s | {remote / cost:.1%} | {(cost + remote) / central:.0f} |")


if __name__ == "__main__":
    main()
