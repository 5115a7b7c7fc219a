"""The one search: seed, repair, reduce and polish, or climb through the sizes of a limited fleet."""
