"""Threads for one call. Results come back in the order asked for, whatever the timing."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import Self, TypeVar

from asymdif._base.progress import QUIET, Progress

Task = TypeVar("Task")
Result = TypeVar("Result")

# Ctrl-C reaches the main thread alone. A pool that runs whole fits sets this to stop them too.
ABANDONED: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


def available_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """The calling thread and `n_jobs - 1` more. None outlives the call, so a later fork is safe."""

    def __init__(self, n_jobs: int | None = 1, progress: Progress = QUIET) -> None:
        self.progress = progress
        self.n_jobs = available_cores() if n_jobs is None else n_jobs
        self._pool: ThreadPoolExecutor | None = None
        self._busy = False
        self._stopping = False
        self._abandoned = ABANDONED.get()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def check(self) -> None:
        """Called from compiled code: gives Ctrl-C its chance, and passes it on to other threads."""
        if self._stopping or (self._abandoned is not None and self._abandoned.is_set()):
            raise CancelledError
        self.progress.advance(0)

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
        """Run the tasks on all threads. A call from inside a task stays on that task's thread."""
        tasks = list(tasks)
        n_threads = min(self.n_jobs, len(tasks))
        if n_threads < 2 or self._busy:
            return [function(task) for task in tasks]
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.n_jobs - 1, thread_name_prefix="asymdif")
        results: dict[int, Result] = {}
        queue, lock = enumerate(tasks), threading.Lock()

        def work() -> None:
            while not self._stopping:
                with lock:
                    taken = next(queue, None)
                if taken is None:
                    return
                results[taken[0]] = function(taken[1])

        self._busy = True
        try:
            helpers = [self._pool.submit(work) for _ in range(n_threads - 1)]
            work()
            # On Windows, only a wait with a timeout can be interrupted.
            while wait(helpers, timeout=0.2).not_done:
                pass
            for helper in helpers:
                helper.result()
        except BaseException:
            self._stopping = True
            raise
        finally:
            self._busy = False
        return [results[position] for position in range(len(tasks))]
