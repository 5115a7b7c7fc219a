"""A route of its own for each flight, out and back, so that no timing matters."""
