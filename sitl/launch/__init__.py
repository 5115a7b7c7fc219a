"""Finding, installing, starting and stopping simulators."""
