"""A fit as HTML: the report, and the short view for notebooks."""

from asymdif._report.pages import notebook_html, write_report

__all__ = ["notebook_html", "write_report"]
