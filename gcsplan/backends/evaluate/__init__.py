"""Running the branch that a plan stores, and checking the figure that it gives."""
