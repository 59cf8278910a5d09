"""A plan run for many values of its params at once.

`evaluation` runs the stored branch over an array of `rows` and checks it, as `columns` of numbers,
with `newton` for its numeric blocks. `route` finds the motion along a `path` of rows. `independent`
and `followed_rows` decide every row: as a single solve would, or along that route. `dead_ends`
spares rows a search.
"""
