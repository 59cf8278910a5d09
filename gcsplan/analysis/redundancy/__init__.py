"""What each redundant equation depends on."""
