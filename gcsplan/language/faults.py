"""Why a token cannot be read where it stands, and what its writer most likely meant."""

from __future__ import annotations

import unicodedata

from gcsplan.language.tokens import END, NUMBER, UNITS, is_name, is_name_character
from gcsplan.language.wording import (
    DIGITS_MEND,
    POWER_MEND,
    SUPERSCRIPTS,
    character_title,
    did_you_mean,
    enumeration,
    quoted,
)
from gcsplan.model.expressions import FUNCTIONS
from gcsplan.model.limits import MAX_DEPTH, MAX_NAME_LENGTH
from gcsplan.model.measures import MEASURES
from gcsplan.model.predicates import PREDICATES

_SYMBOLS = END + "(),=<>+-*/^~:;.°"
_UNIT_MEND = "the units are mm, cm, m, in, deg (or °) and rad; a product needs `*`"
_ONE_PIECE = "write a number in one piece, with no separator between thousands"
_CHARACTER_MENDS = dict.fromkeys('"“”″', "leave out quotation marks, and write inches as `2 in`")
_CHARACTER_MENDS |= dict.fromkeys("!≠", "the relations are = <= >= < and >")


class Fault(Exception):
    """The reason why a statement cannot be read beyond its token number `at`."""

    def __init__(self, at: int, message: str, mend: str) -> None:
        super().__init__(message)
        self.at = at
        self.message = message
        self.mend = mend


def unexpected_token(at: int, token: str, wanted: str, mend: str) -> Fault:
    """The fault of finding `token` in place of `wanted`."""
    if len(token) > MAX_NAME_LENGTH and not NUMBER.fullmatch(token):
        return Fault(at, f"a name may have at most {MAX_NAME_LENGTH} characters", "shorten it")
    for character in token:
        if character not in _SYMBOLS and not is_name_character(character):
            return _stray(at, character)
    if token == "/" and at == 0:
        mend = "a comment starts with `#`"
    elif token[0] == token[-1] == "'":
        mend = "leave out quotation marks"
    return Fault(at, f"expected {wanted}, found {quoted(token)}", mend)


def _stray(at: int, character: str) -> Fault:
    message = (
        f"the character {quoted(character)} ({character_title(character)}) has no meaning here"
    )
    if unicodedata.category(character)[0] == "C":
        return Fault(at, message, "an editor may not show it: type this word again")
    usual = "brackets are round, and a comment starts with `#`"
    return Fault(at, message, _CHARACTER_MENDS.get(character, usual))


def leftover_token(tokens: list[str], at: int, wanted: str, mend: str) -> Fault:
    """The fault of finding something other than `wanted` after a complete construct."""
    token, before = tokens[at], tokens[at - 1]
    if token == ";":
        mend = "write one statement a line"
    elif token == ")":
        mend = "this bracket was never opened"
    elif token[0] in SUPERSCRIPTS:
        mend = POWER_MEND
    elif token.lower() in UNITS:
        mend = "a unit follows a number or a bracket, as in `2 mm` and `(pi / 2) rad`"
    elif before == "°" and NUMBER.match(token):
        mend = "write minutes and seconds as decimals of a degree, as in 30.25°"
    elif NUMBER.fullmatch(before) and NUMBER.match(token):
        mend = _ONE_PIECE
    elif NUMBER.fullmatch(before) and (is_name(token) or token == "("):
        mend = _UNIT_MEND
    return unexpected_token(at, token, wanted, mend)


def unknown_unit(at: int, suffix: str) -> Fault:
    """The fault of a number whose digits are followed by `suffix`, in the same token."""
    mend = _UNIT_MEND
    if suffix[0] in SUPERSCRIPTS:
        mend = POWER_MEND
    elif suffix[0].isdecimal():
        mend = DIGITS_MEND
    elif suffix[0] in "'_" and suffix[1:2].isdecimal():
        mend = _ONE_PIECE
    return Fault(at, f"{quoted(suffix)} is not a unit", mend)


def unknown_function(tokens: list[str], at: int) -> Fault:
    """The fault of a name before a bracket that is no function or measure."""
    token = tokens[at]
    if token.lower() in PREDICATES.forms:
        message = f"{quoted(token)} is a predicate, and has no value"
        return Fault(at, message, "write it as a statement of its own")
    if at == 0 or tokens[at - 1] == ":":
        wanted, known = "predicate or measure", [*PREDICATES.forms, *MEASURES.forms]
    else:
        wanted, known = "function or measure", [*FUNCTIONS, *MEASURES.forms]
    mend = did_you_mean(token.lower(), [*known, *FUNCTIONS]) or f"there are {enumeration(known)}"
    return Fault(at, f"there is no {wanted} called {quoted(token)}", mend)


def too_deep(at: int) -> Fault:
    """The fault of an expression that is nested beyond `MAX_DEPTH`."""
    message = f"this expression is more than {MAX_DEPTH} operations or brackets deep"
    mend = "each term of a long sum counts as a level: bracket it in groups, or name its parts"
    return Fault(at, message, mend)
