"""Fits side by side. See docs/inference.md."""

from asymdif._comparison.run import compare

__all__ = ["compare"]
