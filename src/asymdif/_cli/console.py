"""Results go to standard output, and all else to standard error. Either may be closed."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL) if os.name == "nt" else (errno.EPIPE,)
# Names come from the user's file, and a terminal would act on control characters in them.
_ESCAPES = {
    code: f"\\x{code:02x}" for code in [*range(32), *range(127, 160)] if chr(code) not in "\t\n"
}


def show(text: str) -> None:
    with printing():
        print(text.translate(_ESCAPES))


@contextmanager
def printing() -> Iterator[None]:
    """Write to standard output. A reader that closes the pipe has all that it wanted."""
    try:
        yield
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        if error.errno not in _CLOSED_PIPE:
            raise


def note(text: str) -> None:
    if sys.stderr is not None:
        try:
            print(text.translate(_ESCAPES), file=sys.stderr, flush=True)
        except OSError:
            _discard(sys.stderr)


def warn(text: str) -> None:
    note(f"asymdif: warning: {text}")


def stage(text: str, progress: bool | None) -> None:
    """Name a step that has no progress bar, where a bar would be shown."""
    if progress or (progress is None and sys.stderr is not None and sys.stderr.isatty()):
        note(f"{text} ...")


@contextmanager
def forgiving_streams() -> Iterator[None]:
    """Escape what the console cannot encode, and meet a closed pipe here and not at exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        with printing():
            pass  # flushes what was printed by other means


def _discard(stream: TextIO) -> None:
    """Python flushes the stream again when it exits, and would report the same failure."""
    with suppress(OSError, ValueError):
        sink = os.open(os.devnull, os.O_WRONLY)
        os.dup2(sink, stream.fileno())
        os.close(sink)
