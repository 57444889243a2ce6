"""Flaws in the data that would pass for DIF, found without fitting a model."""

from asymdif._responses.screening.checks import screen
from asymdif._responses.screening.flaw import Flaw
from asymdif._responses.screening.key_notes import KeyNote, attach_key_notes, key_doubts

__all__ = ["Flaw", "KeyNote", "attach_key_notes", "key_doubts", "screen"]
