"""Mission items, mission files and the link to a vehicle. Internal: programs use `hoverlink`."""
