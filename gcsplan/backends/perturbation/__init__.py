"""A branch built again from perturbed numbers, to tell whether a miss rules it out.

Each module perturbs something else:

- `forward_error`: the result of every step, by the solver's tolerance. A search passes over a miss
  that this explains.
- `slack`: each dimension, by its own stated tolerance. A fit might remove a miss that this
  explains.
- `data_rounding`: the given numbers, by their rounding. A list of solutions is not called complete
  if this explains a miss.

The last two run on a `shadow`, a copy of the registers that keeps to the figure's branch.
"""
