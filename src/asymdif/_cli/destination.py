"""An --out that may name one CSV file in place of a folder."""

import os
from collections.abc import Iterable
from pathlib import Path

from asymdif._base.errors import InputError
from asymdif._cli.folder import out_path, refuse_overwriting


def single_file(out: str, inputs: Iterable[str | Path | None] = ()) -> Path | None:
    """The file to write if `out` ends in .csv, checked; None if it names a folder."""
    path = out_path(out)
    if not out.lower().endswith(".csv") or os.path.isdir(path):  # noqa: PTH112 (never raises)
        return None
    if not (os.path.isdir(path.parent) and os.access(path.parent, os.W_OK)):  # noqa: PTH112
        raise InputError(
            f"Cannot write {path}: the folder {path.parent} does not exist or cannot be written to."
        )
    refuse_overwriting(path, inputs)
    return path
