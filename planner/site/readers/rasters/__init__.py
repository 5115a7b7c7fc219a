"""Grids of heights, read through GDAL. It is slow to load, so import these modules only when they are needed."""
