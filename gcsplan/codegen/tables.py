"""A plan as tables of numbers, which the C and the Python run time read alike.

All arithmetic is a row of `calls`: a formula and its registers. Errors, Jacobians and results have
registers of their own, behind the plan's. Code grows with the number of distinct formulas only.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from gcsplan.backends.blocks.block import Block
from gcsplan.backends.evaluate.checking import error_formula
from gcsplan.codegen.band import band_order
from gcsplan.codegen.branch import Branch, gives_way
from gcsplan.codegen.outputs import description, number_names
from gcsplan.model import residuals
from gcsplan.model.constraints import range_text
from gcsplan.model.system import CONSTANT, DISTANCE, FREE, LENGTH, UNIT, Limit, bind
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Call, Formula
from gcsplan.numeric.partition import Partition
from gcsplan.plan.construction import Condition, Fit, Step

# Two more roles in a block: an angle, and a coordinate of a part that no equation reads.
_ANGLE, _UNREAD = "a", "x"
_MOVING = LENGTH, UNIT, FREE
_RELATIONS = {"=": "=", ">": ">", ">=": "g"}


class Span(NamedTuple):
    """Rows of another table, from `first` up to but not including `end`."""

    first: int
    end: int


class Tables:
    """`rows` holds the tables by name; the run times say what their columns mean.

    `remarks` are comments on rows of `CALLS`. `scratch` is the room that the largest block needs.
    """

    def __init__(self, branch: Branch) -> None:
        self.branch = branch
        construction = self.construction = branch.construction
        names = "PARAMS DERIVED LIMITS CALLS CHECKS INDICES FITS VARIABLES PARTS CELLS BLOCKS STEPS"
        self.rows: dict[str, list[Any]] = {name: [] for name in names.split()}
        self.rows |= {"MOVABLES": [], "LINKS": [], "PULLS": []}
        self.formulas: dict[Formula, int] = {}
        self.remarks: dict[int, str] = {}
        self.scratch = 0
        self.output_names = [
            label
            for name, output in construction.outputs.items()
            for label in number_names(name, output.layout, construction.space)
        ]
        self._size, self._error = len(branch.values), len(branch.values) + 1
        # Blocks are done before the results are written, so both have the same registers.
        self._spare = len(branch.values) + 2
        self._registers = self._spare + len(self.output_names)

        self._params()
        definitions = self._calls(branch.definitions, "dimensions, from the params")
        for number, step in enumerate(construction.steps, 1):
            self._step(number, step)
        self.spans = {
            "DEFINITIONS": definitions,
            "RESULTS": self._calls(self._results(), "the results"),
            "CONSTRAINTS": self._constraints(),
            **self._extents(),
        }
        program = branch.program
        if gives_way(construction):
            self._pulls()
        self.constants: dict[str, float] = {
            "SPACE": construction.space,
            "SIZE": self._size,
            "MISS": self._error,
            "SPARE": self._spare,
            "REGISTERS": self._registers,
            "DRAWN_SIZE": float(program.size(program.checker.gather(branch.values))),
        }
        self.failures = [*map(_step_failure, construction.steps)]
        self.refusals = [
            "a param is not finite, or an expression has no value for these params",
            "there is not enough memory",
            *map(_limit_failure, construction.limits),
        ]

    def first_values(self) -> list[tuple[int, float]]:
        """The registers that are read before they are written, unless they are 0."""
        read = {i for _, *registers in self.rows["CALLS"] for i in registers}
        read.update(self.rows["INDICES"], [row[0] for row in self.rows["LIMITS"]])
        written: set[int] = set()
        for step in self.construction.steps:
            written.update(step.writes())
        values = self.branch.values
        return [(i, x) for i, x in enumerate(values) if x and i in read and i not in written]

    def numeric_parts(self) -> list[str]:
        """The optional parts of a run time that this plan needs."""
        parts = [part for part in ("fits", "blocks") if self.rows[part.upper()]]
        return ["motions"] * bool(parts) + parts + ["pulls"] * bool(self.rows["PULLS"])

    def _add(self, table: str, rows: Iterable[Any]) -> Span:
        first = len(self.rows[table])
        self.rows[table] += rows
        return Span(first, len(self.rows[table]))

    def _calls(self, calls: Iterable[Call], remark: str = "") -> Span:
        number = self.formulas.setdefault
        span = self._add("CALLS", [(number(f, len(self.formulas)), *i, *o) for f, i, o in calls])
        if remark and span.end > span.first:
            self.remarks[span.first] = remark
        return span

    def _params(self) -> None:
        branch, construction = self.branch, self.construction
        numbers = {name: number for number, name in enumerate(construction.params)}
        for name, register in construction.params.items():
            self._add("PARAMS", [(register, int(name in branch.derived), branch.values[register])])
        for name, call in branch.derived.items():
            self._add("DERIVED", [(numbers[name], self._calls([call], f"the param {name}").first)])
        self._add("LIMITS", [limit[:3] for limit in construction.limits])

    def _checks(self, conditions: Sequence[Condition], steps: Iterable[int], remark: str) -> Span:
        roles, error = self.construction.roles, (self._error,)
        calls = [Call(error_formula(c, roles), (*c.slots, self._size), error) for c in conditions]
        relations = [_RELATIONS[condition.relation] for condition in conditions]
        return self._add("CHECKS", zip(range(*self._calls(calls, remark)), relations, steps))

    def _step(self, number: int, step: Step) -> None:
        calls = self._calls(step.calls, f"{step.id}: {step.text}")
        block = self._block(step) if step.solver else -1
        fit = self._fit(step.fit) if step.fit else -1
        tests = step.tests if step.solver else step.equations + step.tests
        checks = self._checks(tests, [number] * len(tests), f"{step.id}, checked")
        self._add("STEPS", [(calls, block, fit, checks)])

    def _fit(self, fit: Fit) -> int:
        lists = [self._add("INDICES", r) for r in (fit.points, fit.targets, fit.pivot, fit.pose)]
        return self._add("FITS", [(*lists, int(fit.turns))]).first

    def _block(self, step: Step) -> int:
        values, n = self.branch.values, len(step.unknowns)
        column = {register: j for j, register in enumerate(step.unknowns)}
        rows, columns = band_order(
            [[column[i] for i in equation.slots if i in column] for equation in step.equations]
        )
        equations = [step.equations[i] for i in rows]
        position = {step.unknowns[j]: k for k, j in enumerate(columns)}
        calls: list[Call] = []
        cells: list[tuple[int, int]] = []
        for row, (formula, slots, _, _) in enumerate(equations):
            wanted = tuple([k for k, slot in enumerate(slots) if slot in column])
            slopes = range(self._spare + n + len(cells), self._spare + n + len(cells) + len(wanted))
            calls.append(Call(gradient(formula, wanted), slots, (self._spare + row, *slopes)))
            cells += [(row, position[slots[k]]) for k in wanted]
            for slot in slots:
                position.setdefault(slot, len(position))
        self._registers = max(self._registers, self._spare + n + len(cells))
        band = max([abs(row - j) for row, j in cells], default=0)

        turned = bind(residuals.turned, [(0, 0)] * 4 + [0, 0])[0]
        angles = {equation.slots[-1] for equation in equations if equation.formula is turned}
        roles = self.construction.roles
        variables = [
            (i, _ANGLE if i in angles and roles[i] == CONSTANT else roles[i], values[i])
            for i in position
        ]
        for register in (i for part in step.parts for i in part.registers):
            if register not in position:
                position[register] = len(position)
                variables.append((register, _UNREAD, values[register]))
        parts = [
            (kind[0], frame, self._add("INDICES", [position[i] for i in own]))
            for kind, frame, own in sorted(step.parts, key=lambda p: (p.frame != 0, p.frame))
        ]
        restraint = Block(step, self.construction)._restraint % 4 if parts else 3
        self.scratch = max(self.scratch, 3 * len(position) + (n + 1) * (3 * band + 10))
        record = (
            *(n, band, int(step.solver == "linear"), restraint, _width(step, values)),
            self._calls(calls, f"{step.id}: residuals and slopes of {step.text}"),
            self._add("CELLS", cells),
            self._add("VARIABLES", variables),
            self._add("PARTS", parts),
        )
        return self._add("BLOCKS", [record]).first

    def _results(self) -> Iterable[Call]:
        first, origin = self._spare, self.construction.origin
        for _, layout, registers in self.construction.outputs.values():
            formula = description(layout, len(registers), origin)
            yield Call(formula, registers, tuple(range(first, first + len(formula.outputs))))
            first += len(formula.outputs)

    def _constraints(self) -> Span:
        """Each is blamed on the first step that names it."""
        steps, conditions = self.construction.steps, self.construction.conditions
        named: dict[str, int] = {}
        for number, step in enumerate(steps, 1):
            for name in step.constraints:
                named.setdefault(name, number)
        blamed = [
            min([named[name] for name in c.constraints if name in named], default=len(steps))
            for c in conditions
        ]
        return self._checks(conditions, blamed, "the constraints, on the finished figure")

    def _pulls(self) -> None:
        """What free values need to give way: the constraints' slopes, and the connected pieces."""
        construction, roles = self.construction, self.construction.roles
        pieces: Partition[int] = Partition()
        column: dict[int, int] = {}
        pulls: list[tuple[int, int, int, Span]] = []
        checks = enumerate(construction.conditions, self.spans["CONSTRAINTS"].first)
        for check, (formula, slots, _, _) in checks:
            wanted = tuple([k for k, slot in enumerate(slots) if roles[slot] in _MOVING])
            if not wanted:
                continue
            links = [column.setdefault(slots[k], len(column)) for k in wanted]
            for j in links[1:]:
                pieces.join(links[0], j)
            outputs = tuple(range(self._spare, self._spare + len(wanted) + 1))
            self._registers = max(self._registers, outputs[-1] + 1)
            remark = "" if pulls else "the constraints' slopes"
            call = self._calls([Call(gradient(formula, wanted), slots, outputs)], remark).first
            pulls.append((call, check, links[0], self._add("LINKS", links)))
        self._add("PULLS", [(call, check, pieces.find(j), own) for call, check, j, own in pulls])
        sketch = construction.values
        self._add("MOVABLES", [(i, roles[i], sketch[i], pieces.find(j)) for i, j in column.items()])
        self.scratch = max(self.scratch, 7 * len(column) + 4 * len(pulls) + len(self.rows["LINKS"]))

    def _extents(self) -> dict[str, Span]:
        """The registers that tell the figure's size."""
        outputs, roles = self.construction.outputs.values(), self.construction.roles
        points = [i for output in outputs if output.layout == "position" for i in output.registers]
        lengths = [i for i in self.branch.program.checker.position if roles[i] == DISTANCE]
        return {"POINTS": self._add("INDICES", points), "LENGTHS": self._add("INDICES", lengths)}


def _width(step: Step, values: list[float]) -> float:
    """Of the widest frame of a block."""
    frames: dict[int, list[list[float]]] = {}
    for kind, frame, registers in step.parts:
        if kind == "point":
            frames.setdefault(frame, []).append([values[i] for i in registers])
    return max([max(a) - min(a) for own in frames.values() for a in zip(*own)], default=0.0)


def _step_failure(step: Step) -> str:
    named = f" ({', '.join(step.constraints)})" if step.constraints else ""
    return f"no solution at step {step.id}{named}: {step.text}"


def _limit_failure(limit: Limit) -> str:
    _, low, high, constraint, text = limit
    if low == high:
        return f"{constraint}: the plan takes {text} to be {low:g}; emit it again for another value"
    return f"{constraint}: {text} is out of range: it is {range_text(low, high)}"
