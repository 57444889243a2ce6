"""A study's folder: a description, and a line per finished fit. docs/format.md has the format."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from asymdif._base.errors import InputError, listing
from asymdif._base.files import replacing
from asymdif._base.version import __version__
from asymdif._study.conditions import digest
from asymdif._study.plan import Plan
from asymdif._study.replication import FIELDS, Key, Record, key_of

_FORMAT, _FORMAT_VERSION = "asymdif-study", 1
_DESCRIPTION, _RECORDS = "study.json", "records.jsonl"
_REMEDY = "Choose another folder"


def checked_folder(folder: Any) -> Path:
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError(f"folder must be text or a Path; got {folder!r}.")
    return Path(folder).expanduser()


@contextmanager
def using(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot use the folder {folder}: {error.strerror or error}. "
            "Check that it is a folder, that it can be written to, and that its disk has room."
        ) from error


class StudyFolder:
    """Only the process that runs the study writes here, so workers need no shared disk."""

    def __init__(self, folder: Any, plan: Plan) -> None:
        self._folder = checked_folder(folder)
        self._identity = json.loads(json.dumps(plan.identity()))
        self._mark = digest(self._identity)[:12]
        self._release = __version__

    def open(self, outputs: Sequence[str]) -> dict[Key, Record]:
        """Begin the study or take it up again, and return the records that are already there."""
        with using(self._folder):
            if (self._folder / _DESCRIPTION).exists():
                self._check_description()
            else:
                self._begin(outputs)
            return self._read_records()

    def holds_it(self) -> bool:
        try:
            self._check_description()
        except (InputError, OSError):
            return False
        return True

    def check_release(self) -> None:
        if self._release != __version__:
            raise InputError(
                f"The study in {self._folder} was begun with asymdif {self._release}, and this is "
                f"{__version__}, whose fits may differ. {_REMEDY}, or go on with that release."
            )

    def add(self, records: Sequence[Record]) -> None:
        lines = (json.dumps({"study": self._mark, **r}, separators=(",", ":")) for r in records)
        with using(self._folder), (self._folder / _RECORDS).open("ab") as file:
            file.write("".join(f"{line}\n" for line in lines).encode())

    def _begin(self, outputs: Sequence[str]) -> None:
        if taken := [name for name in (_RECORDS, *outputs) if (self._folder / name).exists()]:
            raise InputError(
                f"{self._folder} holds {listing(taken)} but no {_DESCRIPTION}, and the study would "
                f"write over that. {_REMEDY}."
            )
        self._folder.mkdir(parents=True, exist_ok=True)
        head = {"format": _FORMAT, "format_version": _FORMAT_VERSION, "asymdif": __version__}
        with replacing(self._folder / _DESCRIPTION) as path:
            path.write_text(json.dumps(head | self._identity, indent=1) + "\n", encoding="utf-8")

    def _check_description(self) -> None:
        path = self._folder / _DESCRIPTION
        saved = _parsed(path.read_bytes())
        if saved.get("format") != _FORMAT:
            raise InputError(f"{path} is damaged, or does not describe a study. {_REMEDY}.")
        if saved.get("format_version") != _FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {saved.get('format_version')!r}, and this release "
                f"reads version {_FORMAT_VERSION}. Upgrade asymdif."
            )
        if other := [part for part, value in self._identity.items() if saved.get(part) != value]:
            raise InputError(
                f"{self._folder} holds a different study: it differs in its {' and '.join(other)}. "
                f"{_REMEDY}, or repeat the settings in its {_DESCRIPTION}."
            )
        self._mark = digest({part: saved[part] for part in self._identity})[:12]
        self._release = saved.get("asymdif", "of an unknown release")

    def _read_records(self) -> dict[Key, Record]:
        path = self._folder / _RECORDS
        lines = path.read_bytes().splitlines(keepends=True) if path.exists() else []
        records, whole = {}, []
        for number, line in enumerate(lines, 1):
            record = _parsed(line)
            if not (line.endswith(b"\n") and record.keys() >= {"study", *FIELDS}):
                continue  # torn by a kill or a power cut; its seed will give it again
            if record.pop("study") != self._mark:
                raise InputError(f"Line {number} of {path} is from a different study. {_REMEDY}.")
            records[key_of(record)] = record
            whole.append(line)
        if len(whole) < len(lines):
            with replacing(path) as mended:
                mended.write_bytes(b"".join(whole))
        return records


def _parsed(text: bytes) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
