"""Evaluation of plans. Start at `solver`, which runs the stored branch by `evaluate`.

`reference` finds the solution at the plan's own values, and `follow` continues it to others. Where
those fail, `fallback` looks further by a `search` of the branches, and `failure` explains an empty
result. `methods` names the solvers of numeric blocks, which are in `blocks`, `homotopy` and `lie`.
`enumerate` and `interval` find all solutions, and `sweep` solves for many values at once.
"""
