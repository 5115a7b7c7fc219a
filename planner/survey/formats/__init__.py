"""Each kind of survey file, read into one table of text."""
