"""Which column holds what, and each user's height, view and id."""
