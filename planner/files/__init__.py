"""The one way in for users' files."""
