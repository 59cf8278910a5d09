"""A plan as source code that stands alone: C, Python, or exact formulas for SymPy."""
