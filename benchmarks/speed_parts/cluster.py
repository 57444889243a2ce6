"""A local Dask cluster, and the bootstrap of an audit on it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import asymdif
from speed_parts.timing import show

LOOPBACK = "127.0.0.1"
N_DRAWS = 24


@contextmanager
def local_client(n_workers: int) -> Iterator[Any]:
    """Worker processes of one thread each, which listen only on this machine."""
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        worker_dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, Client(cluster) as client:
        yield client


def bootstrap() -> None:
    if not find_spec("distributed"):
        print("  Dask is not installed")
        return
    audit = asymdif.audit(asymdif.simulate("guessing", 3000).responses, n_jobs=1)

    def timed(**where: Any) -> tuple[float, Any]:
        audit.bootstrap(4, progress=False, **where)  # so that the workers' imports are not counted
        start = time.perf_counter()
        drawn = audit.bootstrap(N_DRAWS, progress=False, **where)
        return time.perf_counter() - start, drawn.dif

    alone, expected = timed(n_jobs=1)
    show(f"{N_DRAWS} draws of an audit of 3,000 x 25, no cluster, seconds", alone)
    for n_workers in (1, 2):
        with local_client(n_workers) as client:
            seconds, found = timed(executor=client)
        same = "identical" if found.equals(expected) else "DIFFERENT"
        detail = f"{alone / seconds:.2f} times as fast; {same} results"
        show(f"the same on Dask, workers: {n_workers}", seconds, detail)
