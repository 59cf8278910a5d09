"""SolveSpace: `model` reads the saved records, and `reader` drives their translation."""
