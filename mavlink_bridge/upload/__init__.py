"""Giving vehicles their missions safely: the checks before, the backup, and the result for each."""
