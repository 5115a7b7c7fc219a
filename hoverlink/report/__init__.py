"""A plan as a page: the data that the map draws, and report.html, which is one file that needs no network."""

from hoverlink.report.drawing import page_data
from hoverlink.report.writing import write_report

__all__ = ["page_data", "write_report"]
