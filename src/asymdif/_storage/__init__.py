"""Save a fit as JSON and load it again. docs/format.md specifies the file."""

from asymdif._storage.document import dumps, load, loads, save

__all__ = ["dumps", "load", "loads", "save"]
