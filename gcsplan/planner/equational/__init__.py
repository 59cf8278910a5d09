"""The methods that see only equations and unknowns: `dm`, `openplan` and `none`."""
