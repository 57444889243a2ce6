"""The `asymdif` command. Each subcommand's module has `add_parser(subparsers)`."""

import argparse
import signal
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from asymdif._base.errors import InputError
from asymdif._base.memory import explaining_memory
from asymdif._base.version import __version__
from asymdif._cli import console
from asymdif._cli.parsing import Parser, UsageError, in_flags

_EXAMPLES = """\
examples:
  asymdif audit exam.csv --out results
  asymdif report results --drop Q7 Q12 --cut-score 60
  asymdif simulate --out demo
  asymdif fit demo/responses.csv --out results
  asymdif predict results new.csv --out scores.csv

'asymdif COMMAND --help' lists a command's options."""


class _Terminated(BaseException):
    """Unwinds as Ctrl-C does, so that a job scheduler's SIGTERM leaves nothing half written."""


def build_parser() -> Parser:
    # Loaded here, where Ctrl-C during the slow imports is already handled.
    from asymdif._cli import fit, predict, report, simulate, study

    parser = Parser(
        prog="asymdif",
        description="Find biased test items when neither the affected group nor the anchor items "
        "are known.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"asymdif {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (fit, report, predict, simulate, study):
        command.add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = argparse.Namespace()
    try:
        with console.forgiving_streams(), warnings.catch_warnings(), _stopping_on_sigterm():
            warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
            _run(argv, arguments)
    except UsageError as error:
        return _stop(f"error: {error}", 2)
    except MemoryError as error:
        return _stop(f"error: {error}", 1)
    except InputError as error:
        return _stop(f"error: {in_flags(str(error), arguments)}", 2)
    except KeyboardInterrupt:
        return _stop("interrupted", 130)
    except _Terminated:
        return _stop("terminated", 143)
    except OSError as error:
        return _stop(f"error: {error}", 1)
    return 0


@explaining_memory
def _run(argv: Sequence[str] | None, arguments: argparse.Namespace) -> None:
    try:
        build_parser().parse_args(argv, arguments)
    except SystemExit:  # after --help or --version
        return
    arguments.run(arguments)


def _stop(message: str, status: int) -> int:
    console.note(f"asymdif: {message}")
    return status


@contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    def stop(*_: object) -> NoReturn:
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL if earlier is None else earlier)
