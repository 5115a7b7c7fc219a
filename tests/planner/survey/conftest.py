import pytest

from planner.errors import InputError
from planner.survey import read_survey


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a survey. The name gives no hint of the container."""

    def read(content, **options):
        path = tmp_path / "survey"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_survey(path, **options)

    return read


@pytest.fixture
def refusal(read):
    """The message with which a survey is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
