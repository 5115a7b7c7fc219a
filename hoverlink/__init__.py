"""Plan, check, fly and upload missions for UAVs that serve as millimetre-wave base stations."""

__version__ = "0.1.0"
