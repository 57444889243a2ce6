"""The command as a process: versions, signals, pipes and consoles."""

import os
import signal

import pytest

import asymdif


def test_version_and_help(run):
    assert run("--version").out == f"asymdif {asymdif.__version__}\n"
    assert all(f"    {name} " in run("--help").out for name in ("fit", "predict", "study"))
    run("").refused("COMMAND")
    run("fits").refused("'fit'")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_stops_a_fit_and_leaves_nothing(start, exam, tmp_path, name, status):
    process = start("fit exam.csv --n-classes 2 --n-starts 100000 --n-jobs 1 --progress --out out")
    shown = b""
    while b"2 classes" not in shown:
        shown += (more := process.stderr.read1())
        assert more, shown
    process.send_signal(getattr(signal, name))
    _, rest = process.communicate(timeout=60)
    assert process.returncode == status
    assert b"Traceback" not in rest
    assert not (tmp_path / "out").exists()


def test_a_closed_pipe(start, exam, tmp_path):
    asymdif.fit(exam, 1, n_jobs=1).save(tmp_path / "fit.json")
    process = start("predict fit.json exam.csv")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_a_pipe_that_breaks_before_the_results_is_a_failure(run, exam, monkeypatch):
    def fail(*_):
        raise BrokenPipeError(32, "Broken pipe")

    monkeypatch.setattr("asymdif._api.analyse", fail)
    assert run("fit exam.csv --out out").status == 1


def test_a_console_that_cannot_encode_a_name(start, table, tmp_path):
    table.replace({"north": "Köln"}).to_csv(tmp_path / "wide.csv", index=False)
    line = "fit wide.csv --ignore student n --validate site --n-classes 1 --out out"
    process = start(line, PYTHONIOENCODING="ascii")
    assert b"K\\xf6ln" in process.communicate()[0]
    assert process.returncode == 0
    assert "Köln" in (tmp_path / "out" / "confusion.csv").read_text(encoding="utf-8")
