"""The witness, a figure with a problem's incidences and nothing else special, and its search."""
