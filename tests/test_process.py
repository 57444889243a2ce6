"""How the package behaves as part of a process: imports, forks, signals and progress."""

import ast
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import asymdif
from asymdif._base.workers import Workers

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def run(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_and_fitting_load_nothing_optional():
    loaded = run(
        "import sys, asymdif\n"
        "asymdif.fit(asymdif.simulate('A', 100, n_items=8).responses).summary()\n"
        "print(*sys.modules)"
    ).split()
    optional = {"matplotlib", "jinja2", "tqdm", "rpy2", "dask", "distributed", "openpyxl"}
    assert "asymdif._kernels" in loaded
    assert not optional & set(loaded)


def test_every_public_name_exists():
    assert all(getattr(asymdif, name) is not None for name in asymdif.__all__)
    assert issubclass(asymdif.InputError, ValueError)


@posix_only
def test_fit_fork_fit():
    output = run(
        "import os, asymdif\n"
        "y = asymdif.simulate('A', 300, n_items=10).responses\n"
        "bic = asymdif.fit(y, 2, n_jobs=2).bic\n"
        "if not os.fork():\n"
        "    os._exit(int(asymdif.fit(y, 2, n_jobs=2).bic != bic))\n"
        "print(os.wait()[1])"
    )
    assert output.split() == ["0"]


@posix_only
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_compiled_code_on_every_thread(n_jobs):
    # Left alone, this single call into the solver would run for hours.
    code = f"""
import signal, threading, asymdif
from asymdif._solver import engine
signal.signal(signal.SIGINT, signal.default_int_handler)
minimise = engine.minimise
def endless(model, penalty, start, **options):
    if len(start) > 10_000:
        print("in the solver", flush=True)
        options |= dict(em_steps=10**6, most_steps=10**6)
    return minimise(model, penalty, start, **options)
engine.minimise = endless
try:
    y = asymdif.simulate("A", 2000, n_items=200).responses
    asymdif.fit(y, 60, n_jobs={n_jobs})
except KeyboardInterrupt:
    print("stopped with", threading.active_count(), "thread")
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert "in the solver" in child.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0].endswith("stopped with 1 thread\n")
        finally:
            child.kill()


@pytest.mark.parametrize("nested", [0, 1])
def test_a_core_that_falls_free_joins_a_nested_task(nested):
    """The inner tasks can end only in pairs, and never are more at work than there are cores."""
    pair, at_work, seen = threading.Barrier(2, timeout=60), [], []

    def inner(number):
        at_work.append(number)
        pair.wait()
        seen.append(len(at_work))
        at_work.remove(number)
        return number

    with Workers(2) as workers:
        results = workers.map(lambda n: workers.map(inner, range(6 * (n == nested))), range(2))
    assert results[nested] == list(range(6))
    assert max(seen) == 2


def test_an_error_on_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), Workers(3) as workers:
        workers.map(lambda n: 1 / (n - 7), range(20))


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_progress_goes_to_standard_error_when_asked_for(capsys, progress, shown):
    asymdif.fit(asymdif.simulate("A", 100, n_items=8).responses, progress=progress)
    output = capsys.readouterr()
    assert (output.out, "100%" in output.err) == ("", shown)


def test_no_text_file_depends_on_the_locale():
    root, fewest = Path(__file__).parents[1], {"read_text": 1, "write_text": 2}
    unstated = [
        f"{path}:{node.lineno}"
        for folder in ("src", "tests", "benchmarks")
        for path in (root / folder).rglob("*.py")
        if path.parent.name != "released"
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call)
        and len(node.args) < fewest.get(getattr(node.func, "attr", None), 0)
        and "encoding" not in [keyword.arg for keyword in node.keywords]
    ]
    assert not unstated
