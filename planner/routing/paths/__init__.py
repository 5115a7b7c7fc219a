"""Clear paths between a pad and its station."""
