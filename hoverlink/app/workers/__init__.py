"""What runs in a process of its own, so that a bad file or a crash costs one message."""
