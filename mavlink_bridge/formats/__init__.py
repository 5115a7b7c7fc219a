"""Mission files on disk, in the ground stations' formats."""
