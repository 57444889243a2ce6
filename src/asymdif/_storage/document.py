"""The file around a fit: its format, version and checksum, and the refusal of any other file."""

import codecs
import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any, NoReturn

from asymdif._base.errors import InputError
from asymdif._base.files import replacing
from asymdif._base.version import __version__
from asymdif._results.fitted import FittedModel
from asymdif._storage.contents import read_fit, write_fit
from asymdif._storage.fields import Field
from asymdif._storage.settings import format_of

FORMAT = "asymdif-fit"
VERSION = 3
MAX_BYTES = 32 * 2**30

_HEAD_BYTES = 4096
_REMEDY = "Use another copy of the file, or fit again."


def save(fit: FittedModel, path: str | os.PathLike[str]) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(dumps(fit).encode("ascii"))


def dumps(fit: FittedModel) -> str:
    """The fit as ASCII text, with a line for each part."""
    # A fit that an earlier format can hold stays in it, so that earlier releases open it too.
    family, responses = fit.family, fit.responses
    newer_model = "flexible" in (family.link, family.trait)
    newer_method = fit.analysis.verdict or fit.settings.selection == "averaged"
    newer_data = responses.turned or responses.covariates or responses.survey
    version = 2 if newer_model or newer_method or newer_data else 1
    version = max(version, format_of(fit.settings))
    if fit.analysis.verdict and fit.analysis.verdict.review:
        version = max(version, 3)
    if responses.survey and responses.survey.replicates:
        version = max(version, 3)
    document = {"format": FORMAT, "version": version, "written_by": __version__, **write_fit(fit)}
    document["checksum"] = checksum(document)
    lines = (f'"{name}": {_compact(value)}' for name, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def checksum(document: dict[str, Any]) -> str:
    """Of the values and not of their layout, so that line endings and indentation may change."""
    content = {name: value for name, value in document.items() if name != "checksum"}
    return hashlib.sha256(_compact(content, sort_keys=True).encode("ascii")).hexdigest()


def _compact(value: Any, sort_keys: bool = False) -> str:
    return json.dumps(value, allow_nan=False, separators=(",", ":"), sort_keys=sort_keys)


def load(path: str | os.PathLike[str]) -> FittedModel:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path; got {type(path).__name__}.")
    name = os.fsdecode(path)
    try:
        return _parsed(_text_of(name), name)
    except MemoryError:
        raise InputError(f"{name} does not fit in memory. Use a larger machine.") from None


def loads(text: str) -> FittedModel:
    if not isinstance(text, str):
        raise InputError(f"A saved fit is JSON text; got {type(text).__name__}.")
    return _parsed(text.removeprefix("\ufeff"), "The text")


def _text_of(name: str) -> str:
    try:
        with Path(name).expanduser().open("rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > MAX_BYTES:
                raise InputError(
                    f"{name} has {size:,} bytes; the limit for a saved fit is {MAX_BYTES:,}. "
                    "Check that it is the right file."
                )
            head = file.read(_HEAD_BYTES)
            encoding = json.detect_encoding(head)
            start = codecs.getincrementaldecoder(encoding)("replace").decode(head)
            if not start.lstrip().startswith("{"):
                return start
            return (head + file.read()).decode(encoding, "replace")
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot read {name}: {getattr(error, 'strerror', None) or error}. "
            "Give the path of a saved fit, such as results/fit.json."
        ) from error


def _no_constant(token: str) -> NoReturn:
    raise ValueError(f"{token} is not JSON")


def _parsed(text: str, subject: str) -> FittedModel:
    foreign = InputError(
        f"{subject} is not a saved asymdif fit. Give a file written by Fit.save(), "
        "or the fit.json that 'asymdif fit' writes."
    )
    if not text or text.isspace():
        raise InputError(f"{subject} is empty. {_REMEDY}")
    try:
        document = json.loads(text, parse_constant=_no_constant)
    except (ValueError, RecursionError) as error:
        if not re.search(rf'"format"\s*:\s*"{FORMAT}"', text[:_HEAD_BYTES]):
            raise foreign from None
        raise InputError(f"{subject} is cut off or damaged ({error}). {_REMEDY}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise foreign
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{subject} was saved by a newer asymdif, in format version {version}; this release "
            f"({__version__}) reads up to version {VERSION}. "
            "Upgrade: get a newer copy of asymdif, and run pip install . in its folder."
        )
    try:
        return _checked(Field(document))
    except InputError as error:
        raise InputError(f"{subject} is damaged: {error} {_REMEDY}") from None
    except RecursionError:
        raise InputError(f"{subject} is damaged: it is nested too deeply. {_REMEDY}") from None


def _checked(document: Field) -> FittedModel:
    document["version"].whole(1, VERSION)
    try:
        found = checksum(document.value)
    except ValueError:  # a number such as 1e999
        found = None
    if document["checksum"].text() != found:
        raise InputError("its checksum shows that it was changed after it was saved.")
    return read_fit(document)
