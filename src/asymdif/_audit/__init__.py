"""Is this test fair? A class with DIF must beat every dull explanation. See docs/audit.md."""

from asymdif._audit.run import run_audit

__all__ = ["run_audit"]
