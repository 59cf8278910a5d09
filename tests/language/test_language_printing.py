"""Statements back to text: tidily, or as the user's own text with a new sketch."""

import random
from dataclasses import replace

import pytest

from gcsplan.language import parse, to_text, with_sketch
from gcsplan.model.expressions import FUNCTIONS, Coordinate, Measure, Name, Operation, Quantity
from gcsplan.model.source import Source
from gcsplan.model.statements import (
    Comparison,
    Declaration,
    Param,
    Predicate,
    Statements,
    with_tolerance,
)

NAMES = ["A", "B'", "é", "点", "point", "line", "param", "in", "m", "e", "x", "sin", "on", "space"]


def random_number(rng):
    return rng.choice([0.0, 2.0, -3.0, 1e22, -1e-7, rng.uniform(-9, 9)])


def random_expression(rng, atoms, depth):
    if depth == 0 or rng.random() < 0.2:
        quantity = Quantity(random_number(rng), rng.choice(["mm", "m", "in", "deg", "rad"]))
        return rng.choice([random_number(rng), quantity, Operation("pi", ()), *atoms])
    operator = rng.choice([*"+-*/^-", rng.choice(list(FUNCTIONS))])
    arity = FUNCTIONS[operator][0] if operator in FUNCTIONS else 2
    if operator == "-":
        arity = rng.randint(1, 2)
    return Operation(
        operator, tuple(random_expression(rng, atoms, depth - 1) for _ in range(arity))
    )


def random_problem(rng):
    space = rng.choice([2, 3])
    p, q, t, a, b, c, free, bar, ball, other = rng.sample(NAMES, 10)
    params = [
        Param(p, random_expression(rng, [], 2)),
        Param(q, random_expression(rng, [Name(p)], 2)),
    ]

    def sketch(size):
        return rng.choice([(), tuple(random_expression(rng, [Name(q)], 1) for _ in range(size))])

    objects = [
        Declaration("var", t, (), sketch(1)),
        *(Declaration("point", name, (), sketch(space)) for name in (a, b, c)),
        Declaration("line", free, (), sketch(2 * space)),
        Declaration("segment", bar, (a, b)),
        Declaration("circle" if space == 2 else "sphere", ball, (c,), sketch(1)),
        Declaration("arc", other, (a, b, c))
        if space == 2
        else Declaration("plane", other, (), sketch(6)),
    ]
    atoms = [Name(t), Name(p), Coordinate(a, space - 1), Measure("distance", (a, free))]
    constraints = [Predicate("tangent", (ball, bar), p), Predicate("collinear", (a, b, c))]
    for label in ("", "", a, t):
        left, right = (random_expression(rng, atoms, rng.randint(0, 5)) for _ in range(2))
        constraints.append(Comparison(left, rng.choice(["=", "<=", ">=", "<", ">"]), right, label))
    rng.shuffle(objects)
    rng.shuffle(constraints)
    return Statements(
        space,
        rng.choice(["mm", "in"]),
        {param.name: param for param in params},
        {declaration.name: declaration for declaration in objects},
        tuple(constraints),
    )


def test_random_problems_round_trip():
    rng = random.Random(0)
    for _ in range(200):
        statements = random_problem(rng)
        again = parse(to_text(statements))
        assert again == statements
        assert list(again.objects) == list(statements.objects)


def test_printed_text_is_tidy():
    typed = "d:DISTANCE(A,B)==(2*w)\nPoint A~(0,.50),B\nparam w=1in;"
    assert to_text(parse(typed)) == (
        "space 2\n\nparam w = 1 in\n\npoint A ~ (0, 0.5)\npoint B\n\nd: distance(A, B) = 2 * w\n"
    )


@pytest.mark.parametrize(
    ("before", "sketches", "after"),
    [
        ("point A ~ ( 1.0,2 )  # é", {"A": (1, -3.5)}, "point A ~ ( 1.0,-3.5 )  # é"),
        ("point A, B, C; # c", {"A": (1, 2), "C": (3, 4)}, "point A ~ (1, 2), B, C ~ (3, 4); # c"),
        ("point e\u0301\xa0~ (−1, 2 cm)", {"é": (5, 20)}, "point e\u0301\xa0~ (5, 2 cm)"),
        ("param w = 1\npoint A ~ (w, 0)", {"A": (7, 7)}, "param w = 1\npoint A ~ (w, 0)"),
        (
            "point O\ncircle C(O), D(O) ~ 1/0",
            {"C": [2], "D": [3]},
            "point O\ncircle C(O) ~ 2, D(O) ~ 3",
        ),
        ("line line", {"line": (0, 0, 1, 1)}, "line line ~ (0, 0) (1, 1)"),
        ("point A ~ (1, # x\n  2)", {"A": (3, 4)}, "point A ~ (3, # x\n  4)"),
        ("var s ~ (1 + # one\n 2), t", {"s": [4], "t": [5]}, "var s ~ (4 # one\n ), t ~ 5"),
        ("point A, B\nsegment S(A, B)", {"S": ()}, "point A, B\nsegment S(A, B)"),
        ("point A ~ (0,1.5,5)", {"A": (0, 2, 5)}, "point A ~ (0,2,5)"),
        ("point A ~ (0, 1.5,5) # 1,5", {"A": (0, 2, 5)}, "point A ~ (0, 2, 5) # 1,5"),
        ("point A ~ (0,1,5),B", {"B": (1, 2, 3)}, "point A ~ (0, 1, 5), B ~ (1, 2, 3)"),
    ],
)
def test_with_sketch_changes_only_the_sketch(before, sketches, after):
    assert str(with_sketch(parse(before), sketches)) == after
    assert str(with_sketch(parse(after), sketches)) == after


def test_with_sketch_prints_statements_that_have_no_source():
    statements = replace(parse("space 3\npoint A"), text=Source())
    assert str(with_sketch(statements, {"A": (1, 2, 3)})) == "space 3\n\npoint A ~ (1, 2, 3)\n"


@pytest.mark.parametrize("sketch", [(1, 2, 3), (1, float("nan"))])
def test_with_sketch_refuses_what_would_not_parse(sketch):
    with pytest.raises(ValueError, match="needs 2 finite numbers"):
        with_sketch(parse("point A"), {"A": sketch})


@pytest.mark.parametrize("old", ["0.1  # (", "(0.1 +  # )\n\n  0.2)", "（0.1 +\n  0.2）"])
def test_a_new_tolerance_replaces_every_line_of_the_old_one(old):
    before = parse(f"point A, B\ntolerance {old}\ndistance(A, B) = 4")
    changed = with_tolerance(before, 0.05)
    after = parse(changed.source)
    assert after == changed
    assert after.constraints[0].line == before.constraints[0].line
