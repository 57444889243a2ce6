import _thread
import multiprocessing
import socket
import sys
import threading
import time
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from asymdif import InputError
from asymdif._base import executors
from asymdif._base.executors import connect, run_tasks
from asymdif._base.workers import Workers

ABSOLUTE = {0: 3, 1: 2, 2: 1, 3: 0}


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as started:
        yield started


@pytest.mark.parametrize("n_jobs", [None, 1, 3, -1, 2.0])
def test_local_results_keep_their_positions(n_jobs):
    assert dict(run_tasks(abs, range(-3, 1), n_jobs=n_jobs)) == ABSOLUTE
    assert not list(run_tasks(abs, [], n_jobs=n_jobs))


def test_processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert dict(run_tasks(abs, range(-3, 1), executor=pool)) == ABSOLUTE


def test_results_come_as_they_finish():
    release = threading.Event()
    results = run_tasks(lambda slow: slow and release.wait(10), [True, False], n_jobs=2)
    assert next(results) == (1, False)
    release.set()
    assert list(results) == [(0, True)]


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_stopping_cancels_the_rest_and_leaves_the_executor_open(error):
    started, release = [], threading.Event()

    def work(task):
        started.append(task)
        if task == 0 and error is ZeroDivisionError:
            raise error
        if task == 0:
            time.sleep(0.1)
            _thread.interrupt_main()
        release.wait(10)

    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(error):
            list(run_tasks(work, range(50), executor=pool))
        release.set()
        assert pool.submit(abs, -1).result() == 1
    assert len(started) <= 2


def test_progress(capsys):
    list(run_tasks(abs, range(4), n_jobs=1, progress=True, description="Counting"))
    shown = capsys.readouterr().err
    assert "Counting" in shown
    assert "4/4" in shown


@pytest.mark.parametrize(
    "argument",
    [{"executor": "tcp://host"}, {"executor": ThreadPoolExecutor}, {"n_jobs": 0}, {"progress": 2}],
)
def test_bad_arguments_are_refused_at_once(argument):
    with pytest.raises(InputError, match=next(iter(argument))):
        run_tasks(abs, [1], **argument)


def test_dask_gets_the_shared_data_once_and_leaves_tasks_as_they_are(cluster):
    pickled = []

    class Shared:
        def __reduce__(self):
            pickled.append(1)
            return str, ("shared",)

    shared, tasks = Shared(), [(abs, -number) for number in range(30)]
    with connect(cluster.scheduler_address) as client:
        results = dict(run_tasks(lambda task: (shared, task), tasks, executor=client))
        assert client.submit(abs, -1).result() == 1
    assert results == {position: ("shared", task) for position, task in enumerate(tasks)}
    assert len(pickled) < 5


def test_dask_survives_the_loss_of_every_copy_of_the_shared_data(cluster):
    with connect(cluster.scheduler_address) as client:
        results = run_tasks(lambda task: time.sleep(0.03) or -task, range(20), executor=client)
        first = [next(results)]
        for worker in list(cluster.workers.values()):
            cluster.sync(worker.close)
        cluster.scale(3)
        assert dict([*first, *results]) == {task: -task for task in range(20)}


def test_closing_the_iterator_clears_the_cluster(cluster):
    with connect(cluster.scheduler_address) as client:
        results = run_tasks(time.sleep, [0.5] * 100, executor=client)
        next(results)
        results.close()
        deadline = time.monotonic() + 10
        while cluster.scheduler.tasks and time.monotonic() < deadline:
            time.sleep(0.05)
        assert not cluster.scheduler.tasks
        assert client.submit(abs, -1).result() == 1


def test_a_task_s_own_error_is_not_blamed_on_the_scheduler(cluster, tmp_path):
    with connect(cluster.scheduler_address) as client, pytest.raises(FileNotFoundError):
        list(run_tasks(open, [tmp_path / "absent"], executor=client))


def test_a_scheduler_that_went_before_the_tasks_were_sent(cluster):
    with connect(cluster.scheduler_address) as client:
        cluster.close()
        with pytest.raises(ConnectionError, match="To resume"):
            list(run_tasks(abs, [1], executor=client))


def test_no_address_gives_no_client():
    with connect(None) as client:
        assert client is None


def test_connect_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[dask\]"), connect("unused"):
        pass


def test_connect_to_a_port_where_nothing_listens(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="could be reached"), connect(address):
            pass
    with pytest.raises(InputError, match="looks like"), connect(" "):
        pass


def test_stopping_ends_the_fits_that_are_running_on_local_threads():
    running, ends = threading.Event(), []

    def work(task):
        if task == 0:
            return running.wait(10)
        with Workers(1) as workers:
            running.set()
            try:
                for _ in range(1000):
                    time.sleep(0.01)
                    workers.check()
            except CancelledError:
                ends.append("cancelled")
        return None

    results = run_tasks(work, range(2), n_jobs=2)
    next(results)
    results.close()
    assert ends == ["cancelled"]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_bar_appears_during_a_long_first_task(n_jobs, capsys, monkeypatch):
    monkeypatch.setattr("asymdif._base.progress._someone_is_watching", lambda: True)
    monkeypatch.setattr("asymdif._base.progress._PATIENCE_SECONDS", 0.05)

    def sees_the_bar(_):
        for _ in range(200):
            if "Drawing" in capsys.readouterr().err:
                return True
            time.sleep(0.05)
        return False

    assert list(run_tasks(sees_the_bar, [0], n_jobs=n_jobs, description="Drawing")) == [(0, True)]
