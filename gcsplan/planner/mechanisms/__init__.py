"""Plan bodies that have joints in joint coordinates.

Each joint is a chain of screws, which turn or slide about one axis. A `linkage` is the graph of
those, and merges two links once the screw between them is known. `rates` picks the driving
screws and orders the rest into blocks. `loops` finds a screw of a loop in closed form, `restating`
writes any other equation in screws, and `planner` makes the steps.
"""
