"""Flights that were really made, from their logs: `logbook` finds them, and `review` is what they show."""
