"""Run independent tasks on local threads, on any `concurrent.futures` executor, or on Dask."""

import logging
import queue
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from asymdif._base.arguments import flag, thread_count
from asymdif._base.errors import InputError
from asymdif._base.progress import Progress
from asymdif._base.workers import ABANDONED, available_cores

Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2
_SCHEDULER_LOST = (
    "The connection to the Dask scheduler was lost. To resume, start it again and repeat the "
    "command or call, or repeat it without a scheduler. A study goes on from what its folder "
    "holds; other work starts afresh."
)


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    executor: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    description: str = "",
) -> Iterator[tuple[int, Result]]:
    """Yield each task's position and result, as the tasks finish.

    Data that all tasks need belongs in `function`, which goes to a Dask cluster only once.
    An error, Ctrl-C or closing the iterator cancels the tasks that are left; the executor stays
    open. `n_jobs` counts the local threads that are used when there is no executor.
    """
    check_executor(executor)
    n_threads = thread_count(n_jobs) or available_cores()
    show = None if progress is None else flag(progress, "progress")
    listed = list(tasks)

    def results() -> Iterator[tuple[int, Result]]:
        with Progress(len(listed), description, show) as bar, ExitStack() as cleanup:
            for finished in _start(function, listed, executor, n_threads, bar, cleanup):
                bar.advance()
                yield finished

    return results()


def check_executor(executor: Any) -> None:
    usable = callable(getattr(executor, "submit", None)) and not isinstance(executor, type)
    if executor is not None and not usable:
        raise InputError(
            "executor must be a concurrent.futures executor or a Dask client, such as "
            f"ProcessPoolExecutor() or Client(address); got {executor!r}."
        )


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """A Dask client for the scheduler at this address, or None if there is no address."""
    if address is None:
        yield None
        return
    if not (isinstance(address, str) and address.strip()):
        raise InputError(f"A scheduler's address looks like tcp://host:8786; got {address!r}.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'Using a scheduler needs Dask. Run pip install ".[dask]" in the folder of asymdif.'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler could be reached at {address!r} ({error}). Check that it is "
            "running, and that the address looks like tcp://host:8786."
        ) from None
    # Dask logs tracebacks when it loses its scheduler. What matters is raised as well.
    disabled = logging.root.manager.disable
    logging.disable()
    try:
        with client:
            yield client
    finally:
        logging.disable(disabled)


def _start(
    function: Callable[[Task], Result],
    tasks: list[Task],
    executor: Any,
    n_threads: int,
    bar: Progress,
    cleanup: ExitStack,
) -> Iterator[tuple[int, Result]]:
    # To keep a bar going through a long task, this thread must be free.
    if not tasks or (executor is None and n_threads == 1 and not bar.wanted):
        return enumerate(map(function, tasks))
    if executor is None:
        # Threads, unlike processes, need no main guard and work inside notebooks and R.
        abandoned = threading.Event()
        executor = ThreadPoolExecutor(n_threads, "asymdif", ABANDONED.set, (abandoned,))
        cleanup.callback(executor.shutdown, cancel_futures=True)
        cleanup.callback(abandoned.set)  # ends the fits that are running
    if _is_dask_client(executor):
        return _on_dask(executor, function, tasks, bar, cleanup)
    pending: dict[int, Any] = {}
    cleanup.callback(lambda: [future.cancel() for future in pending.values()])
    for position, task in enumerate(tasks):
        pending[position] = executor.submit(function, task)
    return _as_finished(pending, bar)


def _on_dask(
    client: Any,
    function: Callable[[Task], Result],
    tasks: list[Task],
    bar: Progress,
    cleanup: ExitStack,
) -> Iterator[tuple[int, Result]]:
    def connected() -> bool:
        return client.status == "running"

    pending: dict[int, Any] = {}
    cleanup.callback(lambda: pending and connected() and client.cancel(list(pending.values())))
    if not connected():
        raise ConnectionError(_SCHEDULER_LOST)
    try:
        pending.update(enumerate(_submit_to_dask(client, function, tasks)))
        yield from _as_finished(pending, bar)
    except Exception as error:
        # A client may have found a restarted scheduler, which knows nothing of these tasks.
        if connected() and getattr(error, "reason", None) != "scheduler-connection-lost":
            raise
        raise ConnectionError(_SCHEDULER_LOST) from None


def _as_finished(pending: dict[int, Any], bar: Progress) -> Iterator[tuple[int, Any]]:
    """Take each future out of `pending` once it has given its result."""
    finished: queue.SimpleQueue[int] = queue.SimpleQueue()
    for place, future in pending.items():
        future.add_done_callback(lambda _, place=place: finished.put(place))
    while pending:
        try:
            # On Windows, only a wait with a timeout can be interrupted.
            position = finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            bar.advance(0)
            continue
        result = pending[position].result()
        del pending[position]
        yield position, result


def _is_dask_client(executor: Any) -> bool:
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


class _Parcel:
    """Hides a value from Dask, which would search tuples and lists for tasks and keys."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unpack(parcel: _Parcel) -> Any:
    return parcel.content


def _apply(parcel: _Parcel, function: Callable[[Any], Any]) -> Any:
    return function(parcel.content)


def _submit_to_dask(client: Any, function: Callable[[Task], Any], tasks: list[Task]) -> list[Any]:
    run = uuid.uuid4().hex
    with warnings.catch_warnings():
        # Dask advises scattering large data, but scattered data dies with its worker, whereas
        # the scheduler can repeat a task.
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(_unpack, _Parcel(function), key=f"asymdif_data-{run}", pure=False)
    keys = [(f"asymdif-{run}", position) for position in range(len(tasks))]
    parcels = [_Parcel(task) for task in tasks]
    return client.map(_apply, parcels, [shared] * len(tasks), key=keys, pure=False)
