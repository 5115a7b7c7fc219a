"""Who flies which path when, so that no two vehicles meet."""
