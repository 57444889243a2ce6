"""Is this test fair? A class with DIF must beat every dull explanation. See docs/audit.md."""

from asymdif._audit.run import audited_effects, run_audit

__all__ = ["audited_effects", "run_audit"]
