"""A proof that an equation holds at a root of some others, by exact elimination (Wu 1978).

Pseudo-division gives a^k·g = q·f + r, where a is the leading coefficient of f. Let f vanish at the
root. If intervals show that a does not, the goal g = 0 follows from r = 0. With the two exchanged,
it follows if they show that q does not, which passes over the other factors of f. The proof is done
when the goal is the zero polynomial. The choice of divisors decides only whether one is found.
Exponential at worst, so it has a budget.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Intervals
from gcsplan.backends.interval.data import Data, Datum
from gcsplan.backends.interval.evaluation import evaluate
from gcsplan.numeric import exact_polynomials as exact
from gcsplan.numeric.exact_polynomials import Polynomial, degree, split, variables
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.rational import is_short
from gcsplan.numeric.tolerances import PROOF_PRODUCTS
from gcsplan.plan.step import Condition


def follows(
    goal: Condition, premises: Iterable[Condition], box: Intervals, solved: set[int], data: Data
) -> bool:
    """Whether `goal` is proven to hold at every root of the `premises` in `box`.

    `box` has the shape (2, registers). Those that are neither `solved` nor signs are in `data`.
    """
    products = exact.Products(PROOF_PRODUCTS)
    expansion = _Expansion(box, solved, data, products)
    try:
        first, *others = map(expansion.equation, [goal, *premises])
        elimination = _Elimination(np.array(expansion.ranges), products)
        return elimination.proves(first, [*others, *expansion.definitions.values()])
    except (exact.TooCostly, _Undefined, RecursionError):
        return False


class _Undefined(Exception):
    """A formula may have no value in the box."""


class _Elimination:
    """Wu's elimination, for polynomials whose variables lie in `ranges`."""

    def __init__(self, ranges: Intervals, products: exact.Products) -> None:
        self._ranges = ranges
        self._divided = products.divided
        self._without_factor = products.without_factor
        # The leading coefficients that do not vanish. Division puts their powers in what follows.
        self._leads: list[Polynomial] = []

    def proves(self, goal: Polynomial, premises: list[Polynomial]) -> bool:
        """Whether the goal is proven to vanish wherever the premises do."""
        while goal:
            choice = self._divisor(variables(goal), premises)
            if choice is None:
                return False
            divisor, x = choice
            goal = self._remainder(goal, divisor, x)
            if not goal:
                break
            others = [self._remainder(f, divisor, x) for f in premises if f is not divisor]
            while lower := self._divisor([x], others):
                rest = [divisor, *others]
                divisor, _ = lower
                others = [self._remainder(f, divisor, x) for f in rest if f is not divisor]
                goal = self._remainder(goal, divisor, x)
            while degree(goal, x):
                quotient, remainder = self._divided(divisor, goal, x)
                if not self._is_nonzero(quotient):
                    return all(self.proves(part, [divisor, *others]) for part in split(goal, x))
                goal = self._reduced(remainder)
            premises = [self._without(f, divisor, x) for f in others]
        return True

    def _without(self, premise: Polynomial, divisor: Polynomial, x: int) -> Polynomial:
        """What follows from two premises for the other variables."""
        while degree(premise, x):
            premise = self._remainder(divisor, premise, x)
        return premise

    def _remainder(self, g: Polynomial, f: Polynomial, x: int) -> Polynomial:
        return self._reduced(self._divided(g, f, x)[1]) if degree(g, x) else g

    def _reduced(self, polynomial: Polynomial) -> Polynomial:
        return reduce(self._without_factor, self._leads, exact.primitive(polynomial))

    def _divisor(
        self, wanted: list[int], premises: list[Polynomial]
    ) -> tuple[Polynomial, int] | None:
        """The premise, and the variable among those `wanted`, that make least work."""
        pairs = [(f, x) for f in premises for x in variables(f) if x in wanted]
        readers = Counter([x for _, x in pairs])

        def cost(pair: tuple[Polynomial, int]) -> tuple[int, bool, int]:
            lead = split(*pair)[0]
            return degree(*pair), len(lead) > 1, len(pair[0]) * len(lead) * readers[pair[1]]

        for pair in sorted(pairs, key=cost):
            lead = split(*pair)[0]
            if self._is_nonzero(lead):
                if variables(lead):
                    self._leads.append(exact.primitive(lead))
                return pair
        return None

    def _is_nonzero(self, polynomial: Polynomial) -> bool:
        """Whether intervals show that a polynomial has no zero in the ranges."""
        largest = max([abs(Fraction(c)) for c in polynomial.values()])
        terms = ia.up(ia.exactly(np.array([c / largest for c in polynomial.values()], float)))
        powers = [*map(exact.exponents, polynomial)]
        for x in variables(polynomial):
            exponents = np.array([own.get(x, 0) for own in powers])
            for k in range(exponents.max()):
                terms = np.where(exponents > k, ia.mul(terms, self._ranges[x][:, None]), terms)
        rounding = 2 * len(polynomial) * ia.ULP * np.abs(terms).sum(axis=1)
        return bool((terms.sum(axis=1) + rounding < 0).any())


class _Expansion:
    """Equations as polynomials. Whatever is none, such as a sine, is a variable of its own.

    `ranges` has an interval for each variable, and `definitions` an equation for each that is a
    square root or a quotient.
    """

    def __init__(
        self, box: Intervals, solved: set[int], data: Data, products: exact.Products
    ) -> None:
        self._box, self._solved, self._data, self._times = box, solved, data, products.times
        self._numbers: dict[Hashable, int] = {}
        self._expanded: dict[Datum, Polynomial] = {}
        self.ranges: list[Intervals] = []
        self.definitions: dict[Hashable, Polynomial] = {}

    def equation(self, equation: Condition) -> Polynomial:
        inputs, boxes = [*map(self._input, equation.slots)], self._box.T[list(equation.slots)]
        return exact.primitive(self._outputs(equation.formula, inputs, boxes)[0])

    def _variable(self, name: Hashable, box: Intervals) -> Polynomial:
        if name not in self._numbers:
            self._numbers[name] = len(self.ranges)
            self.ranges.append(box.ravel())
        return exact.variable(self._numbers[name])

    def _input(self, register: int) -> Polynomial:
        box = self._box[:, register]
        if ia.width(box) == 0:
            return exact.constant(Fraction(box[1]))
        if register in self._solved:
            return self._variable(register, box)
        return self._datum(self._data[register])

    def _datum(self, datum: Datum) -> Polynomial:
        if datum.exact is not None:
            return exact.constant(datum.exact)
        if datum.formula is None:
            return self._variable(datum, datum.box)
        if datum not in self._expanded:
            inputs, boxes = [*map(self._datum, datum.inputs)], [each.box for each in datum.inputs]
            self._expanded[datum] = self._outputs(datum.formula, inputs, boxes)[datum.output]
        return self._expanded[datum]

    def _outputs(
        self, formula: Formula, values: list[Polynomial], boxes: Iterable[Intervals]
    ) -> list[Polynomial]:
        enclosed = evaluate(formula, [box.reshape(2, 1, 1) for box in boxes])
        if enclosed.broken.any():
            raise _Undefined
        for (operator, *operands), box in zip(formula.code, enclosed.nodes[formula.arity :]):
            if operator != "const":
                values.append(self._applied(operator, [values[i] for i in operands], box))
            elif is_short(operands[0]):
                values.append(exact.constant(Fraction(operands[0])))
            else:
                values.append(self._variable((operator, *operands), box))
        return [values[i] for i in formula.outputs]

    def _applied(self, operator: str, operands: Sequence[Polynomial], box: Intervals) -> Polynomial:
        a, b = operands[0], operands[-1]
        match operator:
            case "add" | "sub":
                return exact.plus(a, b, 1 if operator == "add" else -1)
            case "neg":
                return exact.plus({}, a, -1)
            case "mul":
                return self._times(a, b)
            case "div" if not variables(b):
                return self._times(a, exact.constant(1 / Fraction(b[0])))
        name = operator, tuple([frozenset(each.items()) for each in operands])
        result = self._variable(name, box)
        if operator in ("sqrt", "div"):
            product = self._times(result, b if operator == "div" else result)
            self.definitions[name] = exact.primitive(exact.plus(a, product, -1))
        return result
