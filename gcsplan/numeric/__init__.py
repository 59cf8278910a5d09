"""Numbers without geometry: traced formulas, their derivatives, ranks and least squares."""
