"""Compiled questions about a site: altitudes, distances and lines of sight."""
