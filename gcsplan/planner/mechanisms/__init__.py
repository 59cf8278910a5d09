"""Plan bodies in joint coordinates.

Each joint is a chain of `screws`, which turn or slide about one axis. A `linkage` is the graph of
those, and merges two links once the screw between them is known. `rates` picks the driving screws
and orders the rest into blocks. A block is solved by `closed_forms`, which rest on the invariants
of `loops`, or else as one of the numeric `blocks`; `equations` writes any equation in screws.
`planner` leads all that, and `steps` writes the plan, with the `deferred_calls` that it needs.

A way is a path through the linkage, and a hop is one screw on it.
"""
