"""Threads for one call. Results come back in the order asked for, whatever the timing."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, Self, TypeVar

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
    """At most `n_jobs` threads at work. None outlives the call, so a later fork is safe."""

    def __init__(self, n_jobs: int | None = 1, progress: Progress = QUIET) -> None:
        self.progress = progress
        self.n_jobs = available_cores() if n_jobs is None else n_jobs
        # A thread that waits for others holds no core, so there are more threads than cores.
        self._pool = ThreadPoolExecutor(2 * self.n_jobs, "asymdif") if self.n_jobs > 1 else None
        self._cores = threading.Semaphore(self.n_jobs - 1)
        self._stopping = False
        self._abandoned = ABANDONED.get()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        if self._pool is not None:
            self._cores.release(2 * self.n_jobs)
            self._pool.shutdown(cancel_futures=True)

    def check(self) -> None:
        """Called from compiled code: gives Ctrl-C its chance, and passes it on to other threads."""
        if self._stopping or (self._abandoned is not None and self._abandoned.is_set()):
            raise CancelledError
        self.progress.advance(0)

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
        """Run the tasks on this thread, and on any core that is free or falls free meanwhile.

        A task may call this too.
        """
        tasks = list(tasks)
        if self._pool is None or len(tasks) < 2:
            return [function(task) for task in tasks]
        futures: list[Future[Result]] = [Future() for _ in tasks]
        queue = deque(zip(tasks, futures, strict=True))

        def work() -> None:
            with suppress(IndexError):
                while True:
                    self._run(function, *queue.popleft())

        def help_out() -> None:
            with self._cores:
                work()

        helpers = [self._pool.submit(help_out) for _ in range(min(self.n_jobs, len(tasks)) - 1)]
        try:
            work()
            for helper in helpers:
                helper.cancel()
            self._wait_for(futures)
        except BaseException:
            self._stopping = True
            raise
        # The first failure stops the other tasks, which then fail too.
        errors = [error for each in futures if (error := each.exception())]
        if errors:
            raise min(errors, key=lambda error: isinstance(error, CancelledError))
        return [each.result() for each in futures]

    def both(self, first: Callable[[], Task], second: Callable[[], Result]) -> tuple[Task, Result]:
        results: Any = self.map(lambda work: work(), [first, second])
        return results[0], results[1]

    def _run(self, function: Callable[[Task], Result], task: Task, future: Future[Result]) -> None:
        try:
            self.check()
            future.set_result(function(task))
        except BaseException as error:
            self._stopping = True
            future.set_exception(error)

    def _wait_for(self, futures: list[Future[Result]]) -> None:
        """Meanwhile, this thread's core is free for the tasks' own tasks."""
        if all(each.done() for each in futures):
            return
        self._cores.release()
        # On Windows, only a wait with a timeout can be interrupted.
        while wait(futures, timeout=0.2).not_done:
            pass
        while not self._cores.acquire(timeout=0.2):
            pass
