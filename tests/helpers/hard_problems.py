"""Random problems made hard: drawn badly, tiny, huge, far away, or set to a singular value.

Each is built round a known solution. `faults` says what the package gets wrong about one, and
`benchmarks/hard_geometry.py` runs that on thousands.
"""

import json
import pickle
import warnings
from dataclasses import dataclass
from itertools import islice

import numpy as np
import oracle
from dense_rank import DenseRank
from random_problems import Figure, unit
from support import worst_violation

import gcsplan
from gcsplan.language import parse

SKETCHES = ["near", "exact", "in line", "on an axis", "one place", "heaped", "anywhere"]
SKETCHES += ["wrong size", "elsewhere", "partial", "none"]
SINGULAR = ["distance 0", "on a line", "angle 0", "angle 180", "flat corner", "flat", "touching"]


@dataclass
class Case:
    """`text`, with its params set to `values`, has a solution and the dense rank's `counts`.

    Those are None where the known solution is a double root. Errors up to `slack` are rounding.
    """

    text: str
    values: dict
    counts: tuple | None
    slack: float
    traits: dict


class HardFigure(Figure):
    def make_singular(self, kind):
        """Add what is singular. Returns the measure that a param gives, and its value."""
        start = self.pick(self.points)
        at = self.points[start]
        if kind == "distance 0":
            return f"distance({self.point(at.copy())}, {start})", 0.0
        while np.linalg.norm((position := self.vector()) - at) < 0.5:
            pass
        other = self.point(position)
        span = self.points[other] - at
        length = float(np.linalg.norm(span))
        if kind.startswith("angle"):
            position, value = self.vector(), float(kind.split()[1])
            ends = position, position + (-0.7 if value else 0.7) * span
            lines = self.segment(start, other), self.segment(*map(self.point, ends))
            return "angle({}, {})".format(*lines), value
        share = self.rng.uniform(0.2, 0.8)
        between = self.point(at + share * span)
        if kind == "on a line":
            return f"distance({between}, {self.segment(start, other)})", 0.0
        if kind == "flat corner":
            return f"angle({start}, {between}, {other})", 180.0
        # A double root: the point is kept from all other constraints.
        del self.points[between]
        self.doubled = []
        for centre, radius in ((start, share * length), (other, (1 - share) * length)):
            if kind == "flat":
                self.doubled.append((f"distance({centre}, {between})", radius))
            else:
                curve = self.round(centre, radius)
                self.say("on", between, curve)
                self.doubled.append((f"radius({curve})", radius))
        for _ in range(2 * (kind == "touching")):
            self.rounds.popitem()
        return f"distance({start}, {other})", length

    def dimensions(self, mode, given):
        """Measures with their values, which follow those `given`; and the counts of all."""
        grounded = self.rng.random() < 0.4
        drawn = self.text() + "".join(f"{measure} = {value!r}\n" for measure, value in given)
        rank = DenseRank(parse(drawn))
        measures = [self.measure(grounded) for _ in range(12 + 3 * rank.counts[0])]
        measures = [m for m in dict.fromkeys(measures) if self.has_arms(m)]
        statements = parse(self.text() + "".join(f"{measure} = 1\n" for measure in measures))
        wanted = self.rng.randint(0, rank.counts[0] // 2) if mode == "under" else len(measures)
        spare = self.rng.randint(1, 3) if mode == "over" else 0
        chosen = []
        for measure, constraint in zip(measures, statements.constraints[len(self.constraints) :]):
            with np.errstate(all="ignore"):
                value = oracle.measure(constraint.left, statements, rank.objects)
            if len(chosen) == wanted or self.is_special(measure, value):
                continue
            rows = rank.rows(statements, constraint)
            novelty = rank.novelty(rows)
            if novelty > 0.02 or (novelty < 1e-7 and (spare := spare - 1) >= 0):
                rank.add(rows)
                chosen.append((measure, value))
        return chosen, rank.counts

    def sketcher(self, kind):
        """What a sketch of this kind makes of an object's head and its true numbers."""
        rng = np.random.default_rng(self.rng.randrange(1000))
        along = np.eye(self.space)[0] if kind == "on an axis" else unit(self.vector())
        spot = self.rng.choice([0.0, 1.0]) * self.vector()
        factor = self.rng.choice([1e-3, 0.05, 30, 1e3])

        def draw(head, numbers):
            if kind == "none" or (kind == "partial" and rng.random() < 0.5):
                return []
            if kind == "exact":
                return numbers
            numbers = [each + rng.uniform(-0.05, 0.05, len(each)) for each in numbers]
            first, *rest = numbers
            is_line = head.startswith("line")
            if kind == "wrong size":
                return [factor * each for each in numbers]
            if len(first) == 1:
                return [rng.uniform(0.1, 5, 1) if kind == "anywhere" else first]
            if kind in ("in line", "on an axis"):
                moved = spot + along * (first @ along)
                return [moved, moved + along] if is_line else [moved, *rest]
            moved = {
                "one place": spot,
                "heaped": spot if rng.random() < 0.5 else first,
                "anywhere": self.vector(),
                "elsewhere": first + 1e4 * along,
            }.get(kind, first)
            if kind == "anywhere":
                return [moved, *(self.vector() for _ in rest)]
            return [moved, *(each + (moved - first) * is_line for each in rest)]

        return draw


def hard_problem(seed):
    figure = HardFigure(seed, 2 + seed % 2)
    rng = figure.rng
    traits = {
        "space": figure.space,
        "mode": rng.choice(["under", "well", "over"]),
        "sketch": rng.choice(SKETCHES),
        "scale": rng.choice([1.0, 1.0, 1e-6, 1e-3, 1e3, 1e6]),
        "away": rng.choice([0.0, 0.0, 0.0, 1e3, 1e7, 1e9]),
        "singular": rng.choice(SINGULAR) if rng.random() < 0.35 else "",
    }
    scale = traits["scale"]
    shift = scale * traits["away"] * np.array([1.0, -0.7, 0.3][: figure.space])
    for _ in range(rng.randint(2, 3)):
        figure.add_free()
    for _ in range(rng.randint(1, 4)):
        figure.grow()
    figure.doubled = []
    given = [figure.make_singular(traits["singular"])] if traits["singular"] else []
    dimensions, counts = figure.dimensions(traits["mode"], given)

    def placed(measure, value):
        if "(" not in measure:
            return float(scale * value + shift["xyz".index(measure[-1])])
        return value if measure.startswith("angle") else scale * value

    text = figure.text(figure.sketcher(traits["sketch"]), scale, shift)
    for measure, value in dimensions + figure.doubled:
        text += f"{measure} = {placed(measure, value)!r}\n"
    values = {}
    for measure, value in given:
        values["p"] = placed(measure, value)
        usual = abs(value - 5) if measure.startswith("angle") else abs(value - 0.2)
        text += f"param p = {placed(measure, usual)!r}\n{measure} = p\n"
    # A free figure keeps the size that it is drawn in.
    slack = 1e-8 + 1e-14 * traits["away"] * (1e3 if traits["sketch"] == "wrong size" else 1)
    return Case(text, values, None if figure.doubled else counts, slack, traits)


def faults(case, listing=False):
    """Each way in which the package is wrong, then, starting with `missed`, merely unlucky."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        problem = gcsplan.parse(case.text).with_values(case.values)
        plan = gcsplan.decompose(problem)
        found = [*_diagnosis_faults(case, plan.diagnosis), *_solve_faults(case, plan, {}, "solve")]
        if case.values:
            usual = gcsplan.decompose(gcsplan.parse(case.text))
            found += _solve_faults(case, usual, case.values, "edit")
            found += _solve_faults(case, pickle.loads(pickle.dumps(usual)), case.values, "saved")
        if listing:
            found += _listing_faults(case, plan)
    return sorted(found, key=lambda fault: fault.startswith("missed"))


def _diagnosis_faults(case, diagnosis):
    if case.counts and (diagnosis.dof + diagnosis.motions, diagnosis.redundancy) != case.counts:
        yield "wrong counts"
    document = json.loads(diagnosis.to_json())
    if any(each["consistent"] is False for each in document["dependencies"]):
        yield "false conflict"
    if any("there is no solution" in warning for warning in document["warnings"]):
        yield "warns that there is no solution"


def _solve_faults(case, plan, values, route):
    try:
        solution = plan.solve(values)
    except gcsplan.NoSolution as failure:
        yield f"{route} says that there is none" if failure.complete else f"missed by {route}"
    else:
        if not worst_violation(plan._problem, solution, values) < case.slack:
            yield f"{route} breaks a constraint"


def _listing_faults(case, plan):
    solutions = plan.solutions()
    listed = list(islice(solutions, 8))
    if not listed and solutions.complete:
        yield "the list is empty and complete"
    if not all(worst_violation(plan._problem, each) < case.slack for each in listed):
        yield "a listed solution breaks a constraint"
