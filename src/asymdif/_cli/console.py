"""Results go to standard output, and all else to standard error. Either may be closed."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

# Names come from the user's file, and a terminal would act on control characters in them.
_ESCAPES = {
    code: f"\\x{code:02x}" for code in [*range(32), *range(127, 160)] if chr(code) not in "\t\n"
}


def show(text: str) -> None:
    print(text.translate(_ESCAPES))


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
        try:
            if sys.stdout is not None:
                sys.stdout.flush()
        except OSError:
            _discard(sys.stdout)
            raise


def _discard(stream: TextIO) -> None:
    """Python flushes the stream again when it exits, and would report the same failure."""
    with suppress(OSError, ValueError):
        sink = os.open(os.devnull, os.O_WRONLY)
        os.dup2(sink, stream.fileno())
        os.close(sink)
