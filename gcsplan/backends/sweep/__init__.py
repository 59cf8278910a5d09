"""A plan run for many values of its params at once.

`evaluation` runs the stored branch over an array of `rows` and checks it. For that, `tracing` makes
a `tape` of NumPy calls, with `newton` among them. `route` finds the motion along a `path` of rows.
`independent` and `following` decide every row: as a single solve would, or along that route.
`dead_ends` spares rows a search.
"""
