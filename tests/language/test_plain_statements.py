"""The reader of plain statements agrees with the whole grammar, on whatever it takes."""

import random
from dataclasses import astuple

import pytest

from gcsplan.language.plain_statements import PlainReader
from gcsplan.language.statement_reader import StatementReader
from gcsplan.language.tokens import statement_tokens
from gcsplan.model.measures import MEASURES
from gcsplan.model.predicates import PREDICATES

PLAIN = [
    "point A ~ (1.5, -2)",
    "  point point~(-0,1e3 , 2.)  # é",
    "point: parallel(L, _m2)",
    "tolerance : distance( A,B, ) = -1.25E-3",
    *[f"{word}(A, B)" for word in PREDICATES.forms],
    *[f"{word}(A) = 5" for word in MEASURES.forms],
]
SPLINTERS = [
    *"019.eE+-xP_' \t(),~=:;#<é°±",
    "mm",
    "pi",
    "1e999",
    "A" * 200,
    ", 3",
    " = 2",
    "point ",
]


def by_grammar(text):
    reader = StatementReader()
    reader.statement(7, statement_tokens([text]))
    (found,) = reader.parsed.declarations + reader.parsed.constraints
    return found


def assert_alike(found, text):
    expected = by_grammar(text)
    assert type(found) is type(expected), text
    # The text also tells 0 from -0, and has the line.
    assert repr(astuple(found)) == repr(astuple(expected)), text


def test_each_plain_form_is_taken():
    for text in PLAIN:
        assert_alike(PlainReader({}).statement(text, 7), text)


def test_a_damaged_line_is_left_or_read_alike():
    rng, taken = random.Random(0), 0
    for _ in range(20_000):
        text = rng.choice(PLAIN[:4] if rng.random() < 0.8 else PLAIN)
        for _ in range(rng.randint(1, 2)):
            at = rng.randint(0, len(text))
            text = text[:at] + rng.choice(["", *SPLINTERS]) + text[at + rng.randint(0, 2) :]
        if found := PlainReader({}).statement(text, 7):
            assert_alike(found, text)
            taken += 1
    assert 1000 < taken < 10_000


@pytest.mark.parametrize("text", ["", "# a", "point A ~ (1, 2), B", "distance(A, B) = 5 mm"])
def test_any_other_line_is_left(text):
    assert PlainReader({}).statement(text, 1) is None
