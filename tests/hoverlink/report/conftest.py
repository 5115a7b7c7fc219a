from tests.hoverlink.report.browser import chromium, show  # noqa: F401
