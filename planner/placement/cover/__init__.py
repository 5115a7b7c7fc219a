"""Choosing a fleet from many beams, and spacing its stations."""
