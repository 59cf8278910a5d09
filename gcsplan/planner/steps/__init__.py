"""From square sets of equations to steps: blocks, their formulas, signs and wording."""
