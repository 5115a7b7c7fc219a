"""The job that is open on the map, as ordinary files: where they may lie, what they hold, and how edits change them."""
