"""Counts of freedom by network flow, which propose the rigid parts."""
