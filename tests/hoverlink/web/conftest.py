from contextlib import ExitStack

import pytest

from hoverlink.app import serving
from tests.hoverlink.downloads.servers import sources  # noqa: F401
from tests.hoverlink.report.browser import chromium  # noqa: F401
from tests.hoverlink.web.page import DESKTOP, opened


@pytest.fixture
def start(chromium, sources, tmp_path):  # noqa: F811
    """Serves the test's folder and opens its page. Any download goes to the local stand-ins."""
    with ExitStack() as stack:

        def start(device=DESKTOP, **options):
            address = stack.enter_context(serving(tmp_path, **options))
            return stack.enter_context(opened(chromium, address, device))

        yield start
