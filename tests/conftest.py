from hypothesis import HealthCheck, settings

from tests.hoverlink.running import run  # noqa: F401
from tests.simulators import kind  # noqa: F401

# A busy machine must not fail a property test.
settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")
