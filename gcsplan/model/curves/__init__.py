"""Conics and splines: `curve.py` has what they share, and `kinds.py` lists them."""
