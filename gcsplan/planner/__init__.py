"""From equations to steps: fusion, extension and condensation, then blocks and formulas."""
