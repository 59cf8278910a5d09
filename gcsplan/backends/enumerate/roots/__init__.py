"""Every root of a block that has no formula, by way of its complex roots."""
