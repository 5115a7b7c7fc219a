"""Compiled work on single poses: test one, fit it to a group, grow it and move it."""
