"""Write R's serialization format: XDR, version 2, as in "R Internals", section 1.8."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

NA_INTEGER = -(2**31)
_NA_REAL = 0x7FF0_0000_0000_07A2
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG = 1 << 8, 1 << 9, 1 << 10
_UTF8, _ASCII = 8 << 12, 64 << 12
_SYMBOL, _PAIR, _STRING, _NULL = 1, 2, 9, 254
_HEADER = b"X\n" + struct.pack(">3i", 2, 0x020300, 0x020300)


class Kind(IntEnum):
    LOGICAL = 10
    INTEGER = 13
    DOUBLE = 14
    CHARACTER = 16
    LIST = 19
    RAW = 24


@dataclass(frozen=True, eq=False)
class Vector:
    """An R vector. NA is NA_INTEGER, NaN or None, by kind; in a list, None is NULL."""

    kind: Kind
    values: Any
    attributes: dict[str, "Vector"] = field(default_factory=dict)

    def having(self, attributes: dict[str, "Vector"]) -> "Vector":
        return Vector(self.kind, self.values, self.attributes | attributes)


def serialize(vector: Vector | None) -> bytes:
    return b"".join([_HEADER, *_pieces(vector)])


def _integers(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}i", *numbers)


def _string(text: str | None) -> bytes:
    if text is None:
        return _integers(_STRING, -1)
    # R's strings can hold neither a NUL nor half of a surrogate pair.
    data = text.replace("\0", "\\x00").encode(errors="backslashreplace")
    return _integers(_STRING | (_ASCII if data.isascii() else _UTF8), len(data)) + data


def _pieces(vector: Vector | None) -> Iterator[bytes]:
    if vector is None:
        yield _integers(_NULL)
        return
    kind, values, attributes = vector.kind, vector.values, vector.attributes
    flags = _HAS_ATTRIBUTES * bool(attributes) | _IS_OBJECT * ("class" in attributes)
    yield _integers(kind | flags, len(values))
    if kind == Kind.LIST:
        for element in values:
            yield from _pieces(element)
    elif kind == Kind.CHARACTER:
        yield from map(_string, values)
    elif kind == Kind.DOUBLE:
        numbers = np.array(values, ">f8")
        numbers.view(">u8")[np.isnan(numbers)] = _NA_REAL
        yield numbers.tobytes()
    else:
        yield bytes(values) if kind == Kind.RAW else np.asarray(values, ">i4").tobytes()
    for name, attribute in attributes.items():
        yield _integers(_PAIR | _HAS_TAG, _SYMBOL) + _string(name)
        yield from _pieces(attribute)
    if attributes:
        yield _integers(_NULL)
