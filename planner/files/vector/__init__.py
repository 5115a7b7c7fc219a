"""Points, lines and polygons from any vector format, all in the shape of GeoJSON's features."""
