"""What holds together, what can move, and what would hold it."""
