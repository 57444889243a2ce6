"""Write a file whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from asymdif._base.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write to, which takes the place of `path` if all goes well."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path; got {path!r}.")
    target = Path(os.path.realpath(Path(path).expanduser()))
    temporary = target.parent / f".{uuid.uuid4().hex}.partial"
    try:
        try:
            temporary.touch()
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if target.is_file():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {os.fspath(path)}: {error.strerror or error}. "
            "Check that its folder exists and can be written to."
        ) from error
