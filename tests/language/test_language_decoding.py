"""Files as editors save them."""

import random

import pytest

from gcsplan.errors import InputError
from gcsplan.language import decode, decoding, parse

TEXT = "# Größe – côté\npoint É ~ (0, 0)\nvar côté\ncôté = 30°\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_encodings(encoding, mark, line_end):
    assert decode((mark + TEXT.replace("\n", line_end)).encode(encoding), "a.gcs") == TEXT


def test_western_code_page():
    assert decode(TEXT.replace("\n", "\r\n").encode("cp1252") + b"\x1a", "a.gcs") == TEXT


def test_colours_copied_from_a_terminal():
    assert decode(b"\x1b[1;32mpoint\x1b[0m A", "a.gcs") == "point A"


def test_lines_of_two_encodings():
    assert decode("point Ω\n".encode() + "point é\n".encode("cp1252"), "") == "point Ω\npoint é\n"


@pytest.mark.parametrize(("comment", "page"), [("угол", "cp1251"), ("角度", "shift_jis")])
def test_the_code_page_of_comments_does_not_matter(comment, page):
    assert parse(decode(f"var t # {comment}\nt = 3".encode(page), "")) == parse("var t\nt = 3")


@pytest.mark.parametrize(
    ("text", "page"),
    [("var t\npoint точка", "cp1251"), ("# точка\npoint Б", "cp1251"), ("\nvar Łuk", "cp1250")],
)
def test_names_in_another_code_page_need_it_stated(text, page):
    with pytest.raises(InputError, match=r"a\.gcs:2:\d+: .*code page"):
        decode(text.encode(page), "a.gcs")
    stated = f"# coding: {page}\n{text}"
    assert decode(stated.encode(page), "a.gcs") == stated


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"PK\x03\x04\x14\x00\x00\x00", "binary"),
        (bytes(100), "binary"),
        (random.Random(1).randbytes(2000), "binary"),
        (TEXT.encode("utf-16")[:-1], "says that it is utf-16"),
        (b"# coding: zlib\npoint \xe9", "no code page"),
    ],
)
def test_refusals(data, words):
    with pytest.raises(InputError, match=words):
        decode(data, "a.gcs")


def test_size_limit(monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        decode(b"point A, B, C", "a.gcs")
    with pytest.raises(InputError, match="larger than the limit"):
        parse("point A, B, C")
