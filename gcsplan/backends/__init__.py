"""Evaluation of plans: flat programs, numeric blocks and the search over branches."""
