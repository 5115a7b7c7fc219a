import shutil
from contextlib import ExitStack

import pytest

from hoverlink.app import serving
from tests.hoverlink.app.client import Client


@pytest.fixture(scope="package")
def _shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("map") / "job"
    with serving(folder) as address:
        yield Client(address, folder)


@pytest.fixture
def page(_shared):
    """An empty job. The disk holds all of it, so one server and its warm workers can serve every test."""
    shutil.rmtree(_shared.folder, ignore_errors=True)
    _shared.folder.mkdir()
    return _shared


@pytest.fixture
def start():
    """Starts a server of its own, for what depends on how it was started."""
    with ExitStack() as stack:

        def start(source, **options):
            folder = source.parent if source.is_file() else source
            return Client(stack.enter_context(serving(source, **options)), folder)

        yield start
