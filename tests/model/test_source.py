"""A `Source` behaves as the plain string that it stands for."""

import random

import pytest

from gcsplan.model.source import Source


@pytest.mark.parametrize("text", ["", "\n", "a", "a\nb", "a\n\nb\n"])
def test_appending_and_editing_agree_with_a_string(text):
    rng = random.Random(0)
    source = Source.of(text, text.split("\n"))
    for step in range(200):
        if rng.random() < 0.3:
            text += "\n" if text and not text.endswith("\n") else ""
            assert source.next_line == text.count("\n") + 1
            more = rng.choice(["c", "c\n", "c\n\nd\n"])
            source, text = source.appended(more), text + more
        else:
            plain = text.split("\n")
            first = rng.choice([rng.randint(1, len(plain)), max(len(plain) - 1, 1)])
            lines = source.lines(first)
            assert lines[first - 1 :] == plain[first - 1 :]
            lines[first - 1] = plain[first - 1] = rng.choice(["", f"e{step}"])
            source, text = source.with_lines(first, lines), "\n".join(plain)
        assert str(source) == text


def test_appending_shares_the_text_before():
    text = "point A\n" * 100
    source = Source.of(text, text.split("\n")).appended("point B\n")
    assert source.with_lines(101, source.lines(101)).head is text
