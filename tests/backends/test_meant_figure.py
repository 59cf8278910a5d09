"""Which figure is the answer, on random sketches, by an independent dense solver.

GCSPLAN_SEEDS sets the number of sketches of each kind. The seeds beyond the usual ones also try
far values on plans with numeric blocks, where one refusal can take seconds.
"""

import os
import random
from contextlib import suppress
from functools import cache, cached_property
from itertools import islice

import dense_solver as dense
import emitted
import mixed_sketches
import numpy as np
import pytest

import gcsplan

USUAL_SEEDS = 5
SEEDS = max(USUAL_SEEDS, int(os.environ.get("GCSPLAN_SEEDS") or 0))
NOISE = 0.01
ROWS = 4
SHORT_LIST = 32

# How far two figures may be apart, as a share of the sketch's size.
SAME = 1e-6  # where the constraints leave no choice
NEAREST = 1e-4  # where a loose figure is fitted to a drawing
STEPPED = 1e-3  # where a loose figure has gone through an edit

in_each_space = pytest.mark.parametrize("space", [2, 3], ids=["2D", "3D"])
loose_or_not = pytest.mark.parametrize("loose", [False, True], ids=["determined", "loose"])


class NotJudged(Exception):
    """The case says nothing about the property."""


class Case:
    """A sketch, its drawing and an edit. Seeds take turns at anchors, noise and freedoms."""

    def __init__(self, seed, space, loose, simple=False):
        self.seed, self.name = seed, f"seed {seed}" + (" (simple)" if simple else "")
        freedoms = 1 + (seed + seed // 3) % 3 if loose else 0
        fixed = (space, 0, 1)[seed % 3]
        self.sketch = mixed_sketches.generate(seed, space, freedoms, fixed, simple)
        self.drawing = self.sketch.drawing(seed, NOISE if seed % 2 else 0)
        self.text = self.sketch.text(self.drawing)
        self.fit_tolerance = NEAREST if loose else SAME
        self.edit_tolerance = STEPPED if loose else SAME

    @cached_property
    def regular_edit(self):
        """An edit that keeps clear of singular positions, and the figures along it; or None."""
        rng, own = random.Random(self.seed), self.sketch.values
        for _ in range(4):
            edit = {
                name: own[name] * (1 + rng.choice([-1, 1]) * rng.uniform(0.05, 0.3))
                for name in rng.sample(list(own), rng.randint(1, min(2, len(own))))
            }
            with suppress(dense.NearSingular):
                reference = dense.nearest(self.sketch, self.drawing)
                return edit, dense.follow(self.sketch, reference, edit, ROWS)
        return None

    @property
    def edit(self):
        if self.regular_edit is None:
            raise NotJudged
        return self.regular_edit[0]

    @property
    def path(self):
        return self.regular_edit[1]

    @cached_property
    def plan(self):
        return planned(self.text)

    def far_values(self):
        """Values for two params, from near the sketch's to far beyond what it allows."""
        rng, own = random.Random(self.seed), self.sketch.values
        dimensions = [constraint for constraint in self.sketch.constraints if constraint.param]
        for reach in (1.1, 1.5, 3, 8):
            values = {}
            for name, _, param, _ in rng.sample(dimensions, 2):
                if "angle" in name:  # Towards a value that every kind of angle can have.
                    values[param] = own[param] + (rng.uniform(5, 85) - own[param]) * (1 - 1 / reach)
                else:
                    values[param] = own[param] * reach ** rng.uniform(-1, 1)
            yield values

    @cached_property
    def trials(self):
        """Values, each with the answer of `solve`, or None where it has none."""
        if self.seed >= USUAL_SEEDS or all(step.closed_form for step in self.plan.steps):
            rows = self.far_values()
        else:
            rows = [self.edit if self.regular_edit else self.sketch.values]
        trials = []
        for values in rows:
            try:
                trials.append((values, self.plan.solve(values)))
            except gcsplan.NoSolution:
                trials.append((values, None))
        return trials

    def answer(self, plan, values=None):
        """The figure of `solve`, which must come without a note."""
        solution = plan.solve(values)
        assert not solution.notes, f"notes at {values}: {solution.notes}"
        return self.sketch.figure_of(solution)

    def gap(self, figure, other):
        return abs(figure - other).max() / self.sketch.size

    def assert_same(self, figure, expected, tolerance, what):
        gap = self.gap(figure, expected)
        assert gap <= tolerance, f"{what} is off by {gap:.1e} of the size"

    def assert_stepped(self, figure, expected, what):
        """The shape is that of the small steps.

        Steps can turn a floating figure a little from where it best fits the drawing. The two
        poses are one solution, so either will do.
        """
        shape = dense.fitted(self.sketch, figure, expected)
        self.assert_same(shape, expected, self.edit_tolerance, f"the shape of {what}")
        leeway = self.gap(dense.fitted(self.sketch, expected, self.drawing), expected)
        self.assert_same(figure, expected, STEPPED + leeway, f"the pose of {what}")


case_of = cache(Case)


def planned(text):
    return gcsplan.decompose(gcsplan.parse(text))


def sketches(space, loose):
    return [case_of(seed, space, loose) for seed in range(SEEDS)]


def determined_sketches(space):
    """The usual ones, and as many simple ones, whose plans are more often in closed form."""
    simple = [case_of(seed, space, False, simple=True) for seed in range(SEEDS)]
    return sketches(space, loose=False) + simple


def judge(check, cases, least_share=0.75):
    """Runs a check on every case, and fails with all that went wrong or if too few were judged."""
    judged, failures = 0, []
    for case in cases:
        try:
            check(case)
        except (NotJudged, dense.NearSingular):
            continue
        except (AssertionError, gcsplan.NoSolution, emitted.Failed) as failure:
            failures.append((case, str(failure).splitlines()[0]))
        judged += 1
    if failures:
        first = failures[0][0]
        lines = [f"{len(failures)} of {judged} sketches fail"]
        lines += [f"{case.name}: {message}" for case, message in failures]
        edit = first.regular_edit and first.edit
        lines += [f"\nThe first has the edit {edit} and this text:", first.text]
        pytest.fail("\n".join(lines), pytrace=False)
    assert judged >= least_share * len(cases), f"only {judged} of {len(cases)} were judged"


@in_each_space
@loose_or_not
def test_a_rough_drawing_gives_the_nearest_solution(space, loose):
    def check(case):
        drawing = case.sketch.drawing(case.seed, NOISE)
        expected = dense.nearest(case.sketch, drawing)
        text = case.sketch.text(drawing)
        figure = case.answer(case.plan if text == case.text else planned(text))
        case.assert_same(figure, expected, case.fit_tolerance, "the figure of the rough drawing")

    judge(check, sketches(space, loose))


@in_each_space
@loose_or_not
def test_an_edit_gives_what_small_steps_give(space, loose):
    def check(case):
        figure = case.answer(case.plan, case.edit)
        case.assert_stepped(figure, case.path[-1], "the edited figure")

    judge(check, sketches(space, loose))


@in_each_space
@loose_or_not
def test_a_followed_sweep_gives_what_small_steps_give(space, loose):
    def check(case):
        own = case.sketch.values
        values = {name: np.linspace(own[name], end, ROWS + 1) for name, end in case.edit.items()}
        table = case.plan.sweep(values, follow=True)
        assert all(table.ok), f"the rows that are ok: {table.ok}"
        assert not len(table.locks), f"it locks at {table.locks}"
        for row, figure in enumerate(case.sketch.figure_of(table)):
            case.assert_stepped(figure, case.path[row], f"row {row}")

    judge(check, sketches(space, loose))


@in_each_space
@loose_or_not
def test_values_set_before_planning_give_the_same_figure(space, loose):
    def check(case):
        plan = gcsplan.decompose(gcsplan.parse(case.text).with_values(case.edit))
        expected = case.answer(case.plan, case.edit)
        case.assert_same(case.answer(plan), expected, case.edit_tolerance, "the figure")

    judge(check, sketches(space, loose))


@in_each_space
@loose_or_not
def test_a_saved_plan_gives_the_same_figure(space, loose, tmp_path):
    def check(case):
        file = tmp_path / f"{case.seed}.json"
        file.write_text(case.plan.to_json(), encoding="utf-8")
        loaded = gcsplan.load_plan(file)
        # The edit comes first: the other plan has a history of calls, which must not matter.
        for what, values in [("the edited figure", case.edit), ("the figure", None)]:
            expected = case.answer(case.plan, values)
            case.assert_same(case.answer(loaded, values), expected, SAME, what)

    judge(check, sketches(space, loose))


def assert_same_answers(case, text, move=lambda figure: figure):
    """Another text of the sketch has the same answers, once moved, without and with the edit."""
    plan = planned(text)
    for what, values, tolerance in [
        ("the figure", None, case.fit_tolerance),
        ("the edited figure", case.edit, case.edit_tolerance),
    ]:
        expected = move(case.answer(case.plan, values))
        case.assert_same(case.answer(plan, values), expected, tolerance, what)


@in_each_space
@loose_or_not
def test_the_order_of_statements_does_not_matter(space, loose):
    def check(case):
        assert_same_answers(case, case.sketch.text(case.drawing, shuffle=case.seed))

    judge(check, sketches(space, loose))


@in_each_space
@loose_or_not
def test_the_answer_moves_with_the_whole_input(space, loose):
    def check(case):
        motion = mixed_sketches.Motion.random(case.seed, space)
        text = case.sketch.text(case.drawing, motion=motion)
        assert_same_answers(case, text, lambda figure: case.sketch.moved(figure, motion))

    judge(check, sketches(space, loose))


@in_each_space
def test_the_trials_lie_inside_and_outside_the_feasible_range(space):
    answers = [answer for case in determined_sketches(space) for _, answer in case.trials]
    assert sum(answer is not None and not answer.notes for answer in answers) >= 1.5 * SEEDS
    assert sum(answer is None for answer in answers) >= SEEDS / 3


@in_each_space
def test_an_independent_sweep_agrees_with_solve(space):
    def check(case):
        rows = [case.sketch.values | values for values, _ in case.trials]
        varied = sorted({name for values, _ in case.trials for name in values})
        columns = {name: np.array([row[name] for row in rows]) for name in varied}
        table = case.plan.sweep(columns, follow=False)
        figures = case.sketch.figure_of(table)
        for (values, solution), ok, figure in zip(case.trials, table.ok, figures, strict=True):
            assert ok == (solution is not None), f"ok is {ok} at {values}, unlike solve"
            if ok:
                expected = case.sketch.figure_of(solution)
                case.assert_same(figure, expected, SAME, f"the row for {values}")

    judge(check, determined_sketches(space))


@in_each_space
def test_emitted_python_agrees_with_solve(space):
    def check(case):
        solve = emitted.in_python(case.text, folder=None)
        for values, solution in case.trials:
            try:
                numbers = solve(values)
            except emitted.Failed as failure:
                excused = solution is None or solution.notes
                assert excused, f"only emitted code fails at {values}: {failure}"
                continue
            assert solution is not None, f"only emitted code has a figure at {values}"
            if not solution.notes:
                gap = emitted.apart(numbers, solution)
                assert gap <= SAME, f"emitted code is off by {gap:.1e} at {values}"

    judge(check, determined_sketches(space))


@in_each_space
def test_the_figure_of_solve_is_among_all_solutions(space):
    def is_listed(case, values, expected):
        """None if the list is too long to tell."""
        count = 0
        for solution in islice(case.plan.solutions(values), SHORT_LIST + 1):
            figure = dense.fitted(case.sketch, case.sketch.figure_of(solution), expected)
            # Solutions as near as SAME are listed as one.
            if case.gap(figure, expected) <= 10 * SAME:
                return True
            count += 1
        return None if count > SHORT_LIST else False

    def check(case):
        # To list even the first root of a large numeric block takes a whole homotopy.
        if any(step.size > 4 and not step.closed_form for step in case.plan.steps):
            raise NotJudged
        verdicts = []
        for values, solution in case.trials:
            if solution is not None:
                verdicts.append(is_listed(case, values, case.sketch.figure_of(solution)))
                assert verdicts[-1] is not False, f"the figure at {values} is not listed"
        if not any(verdicts):
            raise NotJudged

    judge(check, determined_sketches(space), least_share=0.25)
