"""A figure as a whole, with no plan: the check of an answer, the nearest one, and its motions."""
