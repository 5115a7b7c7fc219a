from tests.hoverlink.running import run  # noqa: F401
from tests.simulators import kind  # noqa: F401
