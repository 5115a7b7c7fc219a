"""From a survey to stations and flights. Internal: programs use `hoverlink`."""
