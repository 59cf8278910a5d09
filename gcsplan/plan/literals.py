"""A plan's given numbers as its file writes them, and not as floats have rounded them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from gcsplan.language.tokens import NUMBER
from gcsplan.model.system import Folding
from gcsplan.numeric.formula import Formula
from gcsplan.plan.construction import Construction

T = TypeVar("T")

_COMMENT_NAME_OR_NUMBER = re.compile(rf"#.*|[^\W\d]\w*|({NUMBER.pattern})")


class Literals:
    """The exact values of the numbers in one run of a plan.

    `source` is the text of its problem, and `given` names the params that the run sets. A number
    that nothing computes stands for the shortest decimal that reads as its float, unless that float
    is among the `rounded`.
    """

    def __init__(self, source: str = "", given: Collection[str] = ()) -> None:
        self._source, self._given = source, given

    @cached_property
    def rounded(self) -> frozenset[float]:
        """The floats of pi, and of the unsigned literals with more digits than a float keeps."""
        texts = filter(None, set(_COMMENT_NAME_OR_NUMBER.findall(self._source)))
        return frozenset([math.pi, *[float(text) for text in texts if _loses_digits(text)]])

    def computed(
        self,
        construction: Construction,
        registers: Sequence[float],
        literal: Callable[[float], T],
        run: Callable[[Formula, list[T]], list[T]],
    ) -> dict[int, T]:
        """The given registers that are computed from literals, in the arithmetic of `run`."""
        held = {construction.params[name] for name in self._given}
        following = [Folding(f, inputs, (), own) for f, inputs, own in construction.definitions]
        values: dict[int, T] = {}
        for formula, inputs, literals, outputs in (construction.foldings or []) + following:
            if outputs[0] not in held:
                operands = [values[i] if i in values else literal(registers[i]) for i in inputs]
                values.update(zip(outputs, run(formula, [*operands, *map(literal, literals)])))
        return values


def _loses_digits(text: str) -> bool:
    try:
        return Decimal(text) != Decimal(repr(float(text)))
    except ArithmeticError:
        return True
