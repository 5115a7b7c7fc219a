"""Reaching a vehicle and listening to it: ports, MAVLink channels, queries and telemetry."""
