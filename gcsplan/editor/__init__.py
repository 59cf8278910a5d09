"""A problem that is changed one step at a time: statements come and go, and things are dragged.

A `state` is a problem with its solution. Its `pieces` let a change be diagnosed and planned alone,
and `plans` joins theirs. A drag moves a `mechanism`: the figure's rigid parts as `bodies`, and what
is dragged as `handles`. `figure` holds the answer, and `redrawing` makes it the sketch.
"""
