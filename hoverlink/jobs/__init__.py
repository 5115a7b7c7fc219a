"""One module for each job that the Python API, the command line and the MAVProxy module share."""
