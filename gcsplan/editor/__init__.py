"""A problem that is changed one step at a time: statements come and go, and things are dragged.

A `state` is a problem with its solution. Its `pieces` let a change be diagnosed and planned alone,
and `plans` joins theirs. A `drag` works on a `moving_figure`, which has its rigid parts as `bodies`
and what is dragged as `handles`. `figure` holds the answer; `sketch_update` makes it the sketch.
"""
