from tests.simulators import kind  # noqa: F401
