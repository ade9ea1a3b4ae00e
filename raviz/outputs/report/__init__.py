"""A result as one HTML page that needs no other file."""

from raviz.outputs.report.page import report_html

__all__ = ["report_html"]
