"""The one judge of telemetry, whether it is simulated, live or logged. Internal: programs use `hoverlink`."""
