"""Flying simulated vehicles through their missions, and recording what they do."""
