"""A result as one self-contained HTML page."""

from bayeslife.report.page import write_report

__all__ = ["write_report"]
