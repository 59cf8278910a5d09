"""What well-formed text means."""

import math

import pytest

from gcsplan.errors import InputError
from gcsplan.language import normalise_name, parse, parse_value
from gcsplan.model.expressions import Coordinate, Measure, Name, Operation, Quantity
from gcsplan.model.statements import Comparison, Declaration, Param, Predicate, constraint_id


def expression(text):
    return parse(f"var x, y\n0 = {text}").constraints[0].right


def test_each_kind_of_statement():
    statements = parse(
        "unit cm\n"
        "param r = w / 8  # before w\n"
        "param w = 40\n"
        "point O ~ (0, -1.5), A ~ (w, 0), B\n"
        "\n"
        "rim: Radius(C) = r\n"
        "circle C(O) ~ 2 in\n"
        "line L ~ (0, 0) (1, 1), M\n"
        "TANGENT(L,\n"
        "        C)\n"
        "A.X <= t\n"
        "var t\n"
    )
    assert (statements.space, statements.unit) == (2, "cm")
    assert list(statements.params.values()) == [
        Param("w", 40.0),
        Param("r", Operation("/", (Name("w"), 8.0))),
    ]
    assert list(statements.objects.values()) == [
        Declaration("point", "O", (), (0.0, -1.5)),
        Declaration("point", "A", (), (Name("w"), 0.0)),
        Declaration("point", "B"),
        Declaration("circle", "C", ("O",), (Quantity(2.0, "in"),)),
        Declaration("line", "L", (), (0.0, 0.0, 1.0, 1.0)),
        Declaration("line", "M"),
        Declaration("var", "t"),
    ]
    assert statements.constraints == (
        Comparison(Measure("radius", ("C",)), "=", Name("r"), "rim"),
        Predicate("tangent", ("L", "C")),
        Comparison(Coordinate("A", 0), "<=", Name("t")),
    )
    assert list(map(constraint_id, statements.constraints)) == ["rim", "line 9", "line 11"]


@pytest.mark.parametrize(
    ("text", "space"),
    [
        ("point A", 2),
        ("point A\nspace 3", 3),
        ("point A\npoint B ~ (1,2,3)", 3),
        ("plane P ~ (0, 0, 0) (0, 0, 1)", 3),
        ("line L ~ (0, 0), (1, 1)", 2),
        ("space 3\npoint A ~ (1,5, 2)", 3),
        ("point A ~ (1,5, 2)\npoint B ~ (0, 0, 0)", 3),
    ],
)
def test_dimension(text, space):
    assert parse(text).space == space


@pytest.mark.parametrize(
    "word", ["point", "line", "param", "space", "unit", "in", "m", "sin", "distance", "on", "E"]
)
def test_no_word_is_reserved(word):
    as_point = parse(f"point {word}, B\n{word}: distance({word}, B) = 1\n{word}.x = 2 in")
    assert as_point.constraints == (
        Comparison(Measure("distance", (word, "B")), "=", 1.0, word),
        Comparison(Coordinate(word, 0), "=", Quantity(2.0, "in")),
    )
    as_var = parse(f"var {word} ~ 1\n{word} - 1 = sin({word})")
    difference, sine = Operation("-", (Name(word), 1.0)), Operation("sin", (Name(word),))
    assert as_var.constraints == (Comparison(difference, "=", sine),)


def test_pi_gives_way_to_a_number_of_that_name():
    assert expression("pi") == expression("PI") == expression("π") == Operation("pi", ())
    assert parse("var x\nx = pi\nparam pi = 3").constraints[0].right == Name("pi")
    assert parse("point pi\npi.x = pi").constraints[0].right == Operation("pi", ())


@pytest.mark.parametrize("name", ["A'", "_1", "Ω", "点", "बिंदु", "A₁", "7", "12a", "1e5"])
def test_names(name):
    statements = parse(f"point {name}, B\n{name}: distance({name}, B) = {name}.y")
    assert statements.constraints == (
        Comparison(Measure("distance", (name, "B")), "=", Coordinate(name, 1), name),
    )


def test_a_name_has_one_spelling():
    assert normalise_name(" e\u0301′ ") == "é'"
    assert parse("point e\u0301′ ~ (0, 0)\nfix(é')").constraints[0].objects == ("é'",)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("-x^2", "-(x^2)"),
        ("-2^2", "-(2^2)"),
        ("x^y^2", "x^(y^2)"),
        ("x^-y*2", "(x^(-y))*2"),
        ("x^-y^2", "x^(-(y^2))"),
        ("x - y - 1", "(x - y) - 1"),
        ("x / y * 2 + 1", "((x / y) * 2) + 1"),
        ("-x * y", "(-x) * y"),
        ("+x ** 2", "x^2"),
        ("−x\xa0×\t1e3;", "-x * 1000"),
        (".5 + 5.", "0.5 + 5"),
        ("30° + 30 º + 30DEG", "30 deg + 30 deg + 30 deg"),
        ("(x + 1) cm", "(x + 1) * 1 cm"),
        ("ATAN2(y, # rise\n\n x)", "atan2(y, x)"),
        ("(12\n mm\n + x\n)", "12mm + x"),
    ],
)
def test_spellings_of_one_expression(typed, plain):
    assert expression(typed) == expression(plain)


def test_negative_literals():
    assert expression("-2") == -2.0
    assert expression("x * -2 mm") == Operation("*", (Name("x"), Quantity(-2.0, "mm")))


def test_a_long_chain_of_params_is_put_in_order():
    count = 3000
    chain = "".join(f"param p{i} = p{i + 1} + p{i + 1}\n" for i in range(count))
    params = parse(f"{chain}param p{count} = 1", allow_empty=True).params
    assert list(params) == [f"p{i}" for i in range(count, -1, -1)]


def test_the_source_is_kept_with_plain_line_ends():
    statements = parse("\ufeffpoint A\r\npoint B\rpoint C\n", "a.gcs")
    assert (statements.source, statements.path) == ("point A\npoint B\npoint C\n", "a.gcs")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" 40 ", 40),
        ("−1e3", -1000),
        ("2in", 5.08),
        ("(1/2) in", 1.27),
        ("(pi) rad", 180),
        ("sqrt(2) * sin(90°)", math.sqrt(2)),
        ("2**-1", 0.5),
    ],
)
def test_values(text, value):
    assert parse_value(text, "cm") == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "empty"),
        ("1,5", "decimal comma"),
        ("w + 1", "uses `w`"),
        ("nan", "uses `nan`"),
        ("1/0", "zero"),
        ("sqrt(-1)", "no real value"),
        ("9^9^9", "too large"),
        ("1e300 * 1e300", "too large"),
        ("3 ft", "units are"),
        ("1\n2", "one piece"),
        ("__import__('os')", "no predicate"),
    ],
)
def test_refused_values(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_value(text, "mm")
