"""report.html: a plan, and its flight if there was one, as one file that needs no network."""

from hoverlink.report.page import write_report

__all__ = ["write_report"]
