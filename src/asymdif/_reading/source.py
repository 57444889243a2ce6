"""From a path, a pipe or an archive to a plain file, which the readers go through several times."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from asymdif._base.errors import InputError
from asymdif._base.limits import MAX_FILE_BYTES

_STANDARD_INPUT = Path("-")


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    return Path(os.path.expanduser(os.fsdecode(path)))  # noqa: PTH111 (Path's can raise)


def shown(path: Path) -> str:
    return "standard input" if path == _STANDARD_INPUT else str(path)


@contextmanager
def saved(path: Path) -> Iterator[Path]:
    """The file itself, or a copy of what comes through a pipe."""
    if path != _STANDARD_INPUT and not path.is_fifo():
        yield _checked(path)
        return
    with scratch_file(shown(path)) as copy:
        with _stream(path) as stream, copy.open("wb") as file:
            shutil.copyfileobj(stream, file)
        yield _checked(copy)


@contextmanager
def scratch_file(name: str) -> Iterator[Path]:
    """A place for a copy. Warnings show its name."""
    with tempfile.TemporaryDirectory(prefix="asymdif-") as folder:
        yield Path(folder, Path(name).name)


@contextmanager
def _stream(path: Path) -> Iterator[IO[bytes]]:
    if path != _STANDARD_INPUT:
        with path.open("rb") as pipe:
            yield pipe
    elif not hasattr(sys.stdin, "buffer") or sys.stdin.isatty():
        raise InputError("Nothing is piped in. Pipe the responses in, or give a file's path.")
    else:
        yield sys.stdin.buffer


def _checked(path: Path) -> Path:
    if not path.is_file():
        if path.exists():
            raise InputError("This is a folder or a device. Pass the path of a saved file.")
        raise InputError("There is no such file. Check its name and folder.")
    size = path.stat().st_size
    if size == 0:
        raise InputError("The file is empty. Save or export it again.")
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The file has {size:,} bytes; the limit is {MAX_FILE_BYTES:,}. "
            "Fit a random sample of its rows."
        )
    return path
