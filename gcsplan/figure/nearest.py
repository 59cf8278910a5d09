"""The solution that a drawing means: the nearest, or else the one that it turns into."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcsplan.figure.drawn_dimensions import as_drawn, brought_near, count_dimensions
from gcsplan.figure.subfigure import Subfigure
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Linearisable
from gcsplan.numeric.continuation import Continuation, End, Manifold
from gcsplan.numeric.kernels import largest
from gcsplan.numeric.least_squares import Projection, Pull, Stop, project


class Settled(NamedTuple):
    """A solution `x` for a drawing. Unless it `is_meant`, it is far off and no path leads there."""

    x: Floats
    is_meant: bool


@np.errstate(all="ignore")
def settle(
    part: Subfigure,
    sketch: Floats,
    accepts: Callable[[Floats], bool],
    undrawn: Collection[int] = (),
    redundant: Callable[[Floats], Collection[int]] = lambda errors: (),
) -> Settled | None:
    """Bring the vector `sketch` onto a part's equations. None if no solution was reached.

    The nearest solution is taken if the sketch's own errors explain how far away it is. Otherwise
    the scale is another, and the drawing is followed as its dimensions go over to the stated ones.
    So is a drawing that misses only a few of them, which were retyped: no side of it is in doubt.
    The `undrawn` registers have no sketch to stay near, and from the drawing's errors `redundant`
    numbers the conditions that follow from the others.
    """
    n = len(part.unknowns)
    sketch = brought_near(part, sketch)
    errors = part.manifold.project(sketch, limit=0).errors
    is_drawn = np.array([i not in undrawn for i in part.unknowns], bool)
    mobility = np.where(is_drawn, part.manifold.mobility, limits.MOBILITY_OF_NUMBERS)

    def method(manifold: Manifold, start: Floats) -> Projection:
        return nearest(replace(manifold, mobility=mobility), start)

    def is_explained(x: Floats, start: Floats = sketch) -> bool:
        """Whether the sketch's own errors explain how far `x` is from `start`."""
        distance = part.manifold.length((x - start)[:n] * is_drawn)
        return bool(distance <= limits.EXPLAINED * np.linalg.norm(errors))

    def near(own: Subfigure) -> Floats | None:
        """The solution of `own` that is nearest to the sketch, if least squares reaches one."""
        reached = own.solved(sketch, method)
        is_met = reached.worst <= limits.NEARLY and (own is not part or accepts(reached.x))
        return reached.x if is_met else None

    # The conditions that read only what is drawn.
    shown = np.bincount(part.equations.rows, ~is_drawn[part.equations.columns], len(errors)) == 0
    is_retyped = bool(shown.all()) and _is_retyped(part, errors)
    is_rough = np.linalg.norm(errors[shown]) > limits.ROUGH * np.sqrt(shown.sum())
    x = None if is_retyped else near(part)
    if x is not None and is_explained(x) and not is_rough:
        return Settled(x, True)
    if x is None and part.tolerances and n > limits.LARGEST_SETTLED and not is_rough:
        # Many measurements have been fitted together, and a path would rest on a few of them.
        return None
    # Redundant conditions are left out on the way, as they need not agree.
    spare = np.isin(part.rows, list(redundant(errors)))
    is_conflict = x is None and spare.any() and not (is_retyped or is_rough)
    arrival = near(part.without(spare)) if is_conflict else None
    if arrival is None or not is_explained(arrival):
        arrival = deformed(part, sketch, ~spare)
    if arrival is not None:
        end = part.fitted(arrival)
        if is_explained(end.x, arrival):
            if is_retyped and is_explained(end.x) and not is_rough:
                end = slid(replace(part.manifold, mobility=mobility), end, sketch[:n])
            if accepts(end.x):
                return Settled(end.x, True)
    if is_retyped:
        x = near(part)
    # Where a good drawing arrives at a conflict, a solution far from it is of another family.
    if x is None or not (arrival is None or is_rough or is_explained(x)):
        return None
    return Settled(x, False)


def _is_retyped(part: Subfigure, errors: Floats) -> bool:
    """Whether a drawing meets at least half of its dimensions, and all but as many conditions."""
    missed = int((errors > errors.max(initial=0.0) / limits.STANDS_OUT).sum())
    return missed <= max(count_dimensions(part) // 2, 1)


def nearest(manifold: Manifold, sketch: Floats) -> Projection:
    """A solution that no small move brings nearer to `sketch`."""
    reached = manifold.project(relaxed(manifold, sketch, limits.PULLS).x)
    if reached.stop is not Stop.MET:
        return reached
    return slid(manifold, reached, sketch[: len(manifold.weights)])


def relaxed(manifold: Manifold, sketch: Floats, pulls: Sequence[float]) -> Projection:
    """Least squares from `sketch`, under a pull towards it of each of these strengths in turn."""
    equations, weights, margins = manifold.equations, manifold.weights, manifold.margins
    x, target = sketch, sketch[: len(weights)]
    for strength in pulls:
        pull = Pull(target, strength / manifold.mobility)
        reached = project(
            equations, x, weights, margins, limits.PULL_ITERATIONS, pull=pull, gain=limits.PULL_GAIN
        )
        x = reached.x
    return reached


def slid(manifold: Manifold, here: Projection, target: Floats) -> Projection:
    """The solution nearest to `target`, reached along the solutions from the one `here`.

    This is projected gradient descent with Barzilai and Borwein's step lengths.
    """
    n = len(target)
    units = manifold.weights * manifold.mobility

    def distance(x: Floats) -> float:
        return float(np.linalg.norm((x[:n] - target) / units))

    share = 1.0
    velocity = manifold.velocity(here.x, preferred=target - here.x[:n])
    for _ in range(limits.SLIDES):
        if not velocity or largest(share * velocity.rate / units) < limits.TOLERANCE / 10:
            break
        guess = here.x.copy()
        guess[:n] += share * velocity.rate
        there = manifold.project(guess, limits.CORRECTIONS)
        if there.stop is not Stop.MET or distance(there.x) > distance(here.x) + limits.ROUNDING:
            share /= 4
            continue
        before = velocity
        velocity = manifold.velocity(there.x, preferred=target - there.x[:n])
        if velocity:
            move = (there.x - here.x)[:n] / units
            change = (before.rate - velocity.rate) / units
            share = float(np.clip(move @ move / max(float(move @ change), 1e-300), 0.01, 10))
        here = there
    return here


class _Fading(Linearisable):
    """Equations whose residuals are offset by a share of `unmet`, which is one more input.

    Those that are not `kept` are left out.
    """

    def __init__(self, equations: Linearisable, unmet: Floats, kept: np.ndarray) -> None:
        self._equations, self._unmet, self._kept = equations, unmet, kept
        self.shape, self.rows, self.columns = equations.shape, equations.rows, equations.columns
        self.families = equations.families

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        residuals, entries = self._equations.linearise(x[:-1])
        return (residuals - x[-1] * self._unmet) * self._kept, entries * self._kept[self.rows]


def deformed(part: Subfigure, sketch: Floats, kept: np.ndarray) -> Floats | None:
    """What `sketch` turns into as its dimensions go over from the drawn to the stated ones.

    What it then still misses, as a rough incidence does, fades on the way. Only the conditions
    that are `kept` count.
    """
    n, equations = len(part.unknowns), part.equations
    drawn = as_drawn(part.conditions, equations.registers, part.roles, sketch)
    unmet = equations.linearise(drawn)[0]
    is_equation = np.isnan(part.manifold.margins)
    unmet = np.where(is_equation | ((unmet < 0) & ~part.is_guard), unmet, 0.0)
    manifold = replace(part.manifold, equations=_Fading(equations, unmet, kept))

    def inputs(t: float) -> Floats:
        return np.append(sketch[n:] + (1 - t) * (drawn - sketch)[n:], 1 - t)

    path = Continuation(manifold, inputs, lambda x: part.admits(x[:-1]))
    track = path.follow(sketch[:n], budget=limits.DEFORMATION_STEPS)
    if track.end is not End.ARRIVED:
        return None
    return np.concatenate([track.unknowns[-1], sketch[n:]])
