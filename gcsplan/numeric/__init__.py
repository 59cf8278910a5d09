"""Numbers without geometry: traced formulas, their derivatives, ranks and least squares."""

from gcsplan.numeric import native

native.choose()
