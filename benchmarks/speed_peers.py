"""SolveSpace's and FreeCAD's solvers on plane frameworks. Building their model is never timed."""

import math
import statistics
import time

import families
from speed_timing import fastest

# The edit of the re-solve rows: the first bar grows by this factor, which moves every point.
STRETCH = 1.01
_HELD, _SOLVED = 1, 2


def _slvs_model(slvs, figure, start, lengths):
    slvs.clear_sketch()
    plane = slvs.add_base_2d(_HELD)
    anchor, pivot = figure.bars[0]
    points = [
        slvs.add_point_2d(_HELD, *figure.points[i], plane)
        if i == anchor
        else slvs.add_point_2d(_SOLVED, *position, plane)
        for i, position in enumerate(start)
    ]
    for (a, b), length in zip(figure.bars, lengths):
        slvs.distance(_SOLVED, points[a], points[b], length, plane)
    level = slvs.horizontal if figure.held_axis else slvs.vertical
    level(_SOLVED, points[pivot], plane, slvs.add_point_2d(_HELD, *figure.points[pivot], plane))
    return points


def slvs_solve(family, count, edited=False):
    """One solve from the sketch or, if `edited`, from the solution with the first bar stretched."""
    import slvs

    figure = getattr(families, family)(count)
    lengths = [figure.length(bar) for bar in figure.bars]
    lengths[0] *= STRETCH if edited else 1
    start = figure.points if edited else figure.sketch()
    seconds, (points, outcome) = fastest(
        lambda points: (points, slvs.solve_sketch(_SOLVED, False)),
        lambda: _slvs_model(slvs, figure, start, lengths),
    )
    flag = slvs.ResultFlag((outcome[0] if isinstance(outcome, tuple) else outcome)["result"])
    if flag is slvs.ResultFlag.TOO_MANY_UNKNOWNS:
        return {"failure": "refuses: too many unknowns"}
    found = [[slvs.get_param_value(handle) for handle in point["param"][:2]] for point in points]
    miss = max(abs(math.dist(found[a], found[b]) - d) for (a, b), d in zip(figure.bars, lengths))
    return {"seconds": seconds, "note": "" if miss < 1e-6 else "unsolved"}


def slvs_drag(figure, targets):
    """The median frame in which the last point is put at the next target, and all is solved."""
    import slvs

    lengths = [figure.length(bar) for bar in figure.bars]
    points, times = _slvs_model(slvs, figure, figure.points, lengths), []
    for target in targets:
        for handle, value in zip(points[-1]["param"], target):
            slvs.set_param_value(handle, value)
        start = time.perf_counter()
        outcome = slvs.solve_sketch(_SOLVED, False)
        times.append(time.perf_counter() - start)
    flag = slvs.ResultFlag((outcome[0] if isinstance(outcome, tuple) else outcome)["result"])
    note = "" if flag is slvs.ResultFlag.OKAY else "unsolved"
    return {"seconds": statistics.median(times), "note": note}


def planegcs_diagnosis(family, count):
    import planegcs

    figure = getattr(families, family)(count)

    def model():
        sketch = planegcs.Sketch()
        points = [sketch.add_point(*position) for position in figure.sketch()]
        for a, b in figure.bars:
            sketch.set_p2p_distance(points[a], points[b], figure.length((a, b)))
        for point, axis in figure.held():
            hold = sketch.coordinate_y if axis else sketch.coordinate_x
            hold(points[point], sketch.add_fixed_param(figure.points[point][axis]))
        return sketch

    seconds, diagnosis = fastest(lambda sketch: sketch.diagnose(), model)
    return {"seconds": seconds, "note": f"dof {diagnosis.dof}" if diagnosis.dof else ""}
