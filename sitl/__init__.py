"""Simulators, simulated flights and the verdict on their telemetry. Internal: programs use `hoverlink`."""
