"""What a study costs on Dask beyond its fits, and how many workers one scheduler could feed.

Run: python benchmarks/scale_out.py [--replications 200] [--workers 2]

The scheduler and the client share this process, so its CPU time is the part of a study that more
workers cannot shorten. CPU times are used since they hold up on a busy machine.
"""

import argparse
import tempfile
import time
from typing import Any

from distributed import Client, LocalCluster

import asymdif

LOOPBACK = "127.0.0.1"
# The options of each workload, and its share of the replications.
WORKLOADS = {
    "two classes, scale 1": ({"n_classes": 2, "reference_scale": 1.0}, 1.0),
    "the default call": ({}, 0.2),
}


def cpu_seconds(client: Client | None) -> tuple[float, float]:
    """Used so far by this process, and by all the workers."""
    return time.process_time(), sum(client.run(time.process_time).values()) if client else 0.0


def measure(client: Client | None, n_replications: int, options: dict[str, Any]) -> list[float]:
    """CPU seconds per replication here and on the workers, then the wall time of the whole."""
    with tempfile.TemporaryDirectory() as folder:
        before, began = cpu_seconds(client), time.perf_counter()
        asymdif.study(
            "A", n_replications=n_replications, folder=folder, executor=client, n_jobs=1, **options
        )
        wall, after = time.perf_counter() - began, cpu_seconds(client)
    return [*((b - a) / n_replications for a, b in zip(before, after, strict=True)), wall]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    cluster = LocalCluster(
        n_workers=arguments.workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        worker_dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
    )
    print(
        "| Design A, N = 1000 | replications | local CPU ms | worker CPU ms | scheduler and client "
        "CPU ms | workers that one scheduler could feed | wall time against one core |"
    )
    print("| --- " * 7 + "|")
    with cluster, Client(cluster) as client:
        for executor in (None, client):  # so that imports are not counted
            measure(executor, 2 * arguments.workers, {"n_classes": 2})
        results = {}
        for name, (options, share) in WORKLOADS.items():
            count = max(1, round(share * arguments.replications))
            results[name] = count, *measure(client, count, options)
    # After the cluster has closed, or its heartbeats would count as local work.
    for name, (count, central, remote, wall) in results.items():
        local, _, local_wall = measure(None, count, WORKLOADS[name][0])
        print(
            f"| {name} | {count} | {1000 * local:.0f} | {1000 * remote:.0f} | {1000 * central:.1f} "
            f"| {remote / central:.0f} | {wall / local_wall:.2f} |"
        )


if __name__ == "__main__":
    main()
