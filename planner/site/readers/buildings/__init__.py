"""Buildings: their footprints and heights."""
