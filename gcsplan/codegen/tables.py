"""A plan as tables of numbers, which the C and the Python run time read alike.

All arithmetic is a row of `calls`: a formula and its registers. Errors, Jacobians and results have
registers of their own, behind the plan's. Code grows with the number of distinct formulas only.
The formulas of the check, and all its tolerances, are the library's.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, count
from typing import Any, NamedTuple

from gcsplan.backends.blocks.block import StepSystem
from gcsplan.codegen.band import band_order
from gcsplan.codegen.branch import StoredBranch
from gcsplan.codegen.outputs import number_names, results
from gcsplan.figure.check import clear_margin, judgement
from gcsplan.figure.drawn_dimensions import plane_angle
from gcsplan.figure.scales import Scales
from gcsplan.model.constraints import range_text
from gcsplan.model.limits import MAX_VALUE
from gcsplan.model.system import ZERO, Limit
from gcsplan.numeric import tolerances
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Call, Formula, Number, trace
from gcsplan.numeric.roles import CONSTANT, DISTANCE, FREE, LENGTH, UNIT, UNKNOWN
from gcsplan.plan.step import Condition, RigidFit, Step

# Two more roles in a block: an angle, and a coordinate of a part that no equation reads.
_ANGLE, _UNREAD = "a", "x"
# The restraint of a block in which no frame may move.
_ALL_STILL = 3
_RELATIONS = {"=": "=", ">": ">", ">=": "g"}
_TOLERANCES = (
    *("TOLERANCE", "NEARLY", "DRIFT", "ROUNDING", "LAST_BITS", "FORWARD_ERROR_FACTOR"),
    *("ARM_OVER_MISS", "ITERATIONS", "CONVERGED", "LONGEST_TRUSTED", "CONTRACTION"),
)
# The tables that each optional part of a run time reads. It is left out if the first is empty.
OPTIONAL = {
    "fits": ("FITS",),
    "blocks": ("BLOCKS", "VARIABLES", "PARTS", "CELLS"),
    "collapse": ("GUARDS", "GIVEN"),
}


class RowRange(NamedTuple):
    """Rows of another table, from `first` up to but not including `end`."""

    first: int
    end: int


class Tables:
    """The tables of numbers that describe one branch of a plan to a run time.

    `rows` holds them by name; the run times say what their columns mean. `remarks` are comments on
    rows of `CALLS`. `scratch` is the room that the largest block needs.
    """

    def __init__(self, branch: StoredBranch) -> None:
        self.branch = branch
        construction = self.construction = branch.construction
        names = ["PARAMS", "DERIVED", "LIMITS", "CALLS", "CHECKS", "INDICES", "STEPS"]
        self.rows: dict[str, list[Any]] = {name: [] for name in chain(names, *OPTIONAL.values())}
        self.formulas: dict[Formula, int] = {}
        self.remarks: dict[int, str] = {}
        self.scratch = 0
        self.output_names = [
            label
            for name, output in results(construction).items()
            for label in number_names(
                name, output.layout, construction.space, len(output.registers)
            )
        ]
        own = count(len(branch.values))
        self._scales = Scales(*[next(own) for _ in Scales._fields])
        self._at = {name: next(own) for name in ("WIDTH", "MISS", "WORST", "CLEAR")}
        # Blocks are done before the results are written, so both have the same registers.
        self._spare = next(own)
        self._registers = self._spare + len(self.output_names)

        self._params()
        definitions = self._calls(branch.definitions, "dimensions, from the params")
        for number, step in enumerate(construction.steps, 1):
            self._step(number, step)
        self.spans = {
            "DEFINITIONS": definitions,
            "RESULTS": self._calls(self._results(), "the results"),
            **self._sizes(),
            **self._constraints(),
        }
        self.constants: dict[str, float] = {
            **{name: getattr(tolerances, name) for name in _TOLERANCES},
            "MAX_VALUE": MAX_VALUE,
            "SPACE": construction.space,
            "PROBLEM": self._scales.problem,
            "FLOOR": self._scales.floor,
            **self._at,
            "SPARE": self._spare,
            "REGISTERS": self._registers,
        }
        self.failures = [*map(_step_failure, construction.steps)]
        self.refusals = [
            "a param is not finite or too large, or an expression has no value for these params",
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

    def optional_parts(self) -> list[str]:
        """The optional parts of a run time that this plan needs."""
        parts = [part for part, tables in OPTIONAL.items() if self.rows[tables[0]]]
        return ["motions", *parts] if "fits" in parts or "blocks" in parts else parts

    def _add(self, table: str, rows: Iterable[Any]) -> RowRange:
        first = len(self.rows[table])
        self.rows[table] += rows
        return RowRange(first, len(self.rows[table]))

    def _calls(self, calls: Iterable[Call], remark: str = "") -> RowRange:
        rows = []
        for formula, inputs, outputs in calls:
            number = self.formulas.setdefault(formula, len(self.formulas))
            rows.append((number, *inputs, *outputs))
        span = self._add("CALLS", rows)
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

    def _checks(self, checks: list[tuple[Condition, int, int]], remark: str) -> RowRange:
        """Add rows of `CHECKS`, from each condition, its size's register and the step to blame."""
        calls, rows, roles = [], [], self.construction.roles
        for (formula, slots, relation, _), feature, step in checks:
            judge = judgement(formula, "".join([roles[i] for i in slots]), relation)
            calls.append(Call(judge, (*slots, feature, *self._scales), (self._at["MISS"],)))
            rows.append((_RELATIONS[relation], step))
        first = self._calls(calls, remark).first
        return self._add("CHECKS", [(call, *row) for call, row in enumerate(rows, first)])

    def _step(self, number: int, step: Step) -> None:
        calls = self._calls(step.calls, f"{step.id}: {step.text}")
        block = self._block(step) if step.solver else -1
        fit = self._fit(step.fit) if step.fit else -1
        tests = step.tests if step.solver else step.equations + step.tests
        checks = self._checks([(test, ZERO, number) for test in tests], f"{step.id}, checked")
        self._add("STEPS", [(calls, block, fit, checks)])

    def _fit(self, fit: RigidFit) -> int:
        lists = [self._add("INDICES", r) for r in (fit.points, fit.targets, fit.pivot, fit.pose)]
        return self._add("FITS", [(*lists, int(fit.turns))]).first

    def _block(self, step: Step) -> int:
        """Add a numeric block to the tables, and give its row in `BLOCKS`."""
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
            first_slope = self._spare + n + len(cells)
            slopes = range(first_slope, first_slope + len(wanted))
            calls.append(Call(gradient(formula, wanted), slots, (self._spare + row, *slopes)))
            cells += [(row, position[slots[k]]) for k in wanted]
            for slot in slots:
                position.setdefault(slot, len(position))
        self._registers = max(self._registers, self._spare + n + len(cells))
        band = max([abs(row - j) for row, j in cells], default=0)

        angles = {equation.slots[-1] for equation in equations if equation.formula is plane_angle()}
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
        restraint = StepSystem(step, self.construction).restraint if parts else _ALL_STILL
        if restraint < 0:  # every kind of motion changes some residual
            restraint = _ALL_STILL
        # Three numbers for each variable; for each row, its band and the vectors of the homotopy.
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
        first = self._spare
        for _, _, formula, registers in results(self.construction).values():
            yield Call(formula, registers, tuple(range(first, first + len(formula.outputs))))
            first += len(formula.outputs)

    def _sizes(self) -> dict[str, RowRange]:
        """The call that gives the `Scales`, and the points whose width it takes."""
        layout, dimensions = self.branch.program.layout, self.branch.program.check.dimensions
        inputs = (*layout.registers[dimensions.varying].tolist(), self._at["WIDTH"])

        def scales(given: list[Number]) -> list[Number]:
            term_at = dict(zip(dimensions.varying.tolist(), given))
            terms = [term_at[i] for i in dimensions.inputs]
            return dimensions.formula(*dimensions.constants, *terms, given[-1])

        call = Call(trace(len(inputs), scales), inputs, tuple(self._scales))
        return {
            "SCALES": self._calls([call], "the sizes by which errors are judged"),
            "POINTS": self._add("INDICES", layout.registers[layout.points].T.ravel().tolist()),
        }

    def _constraints(self) -> dict[str, RowRange]:
        """The check of the finished figure. A miss is blamed on the first step that names it."""
        layout, steps = self.branch.program.layout, self.construction.steps
        features: dict[int, int] = {}
        for form, positions in zip(layout.groups, self.branch.program.check.features):
            features.update(zip(form.numbers.tolist(), layout.registers[positions].tolist()))
        named: dict[str, int] = {}
        for number, step in enumerate(steps, 1):
            for name in step.constraints:
                named.setdefault(name, number)
        checks = []
        for i, condition in enumerate(layout.conditions):
            naming = [named[name] for name in condition.constraints if name in named]
            checks.append((condition, features[i], min(naming, default=len(steps))))
        span = self._checks(checks, "the constraints, on the finished figure")
        return {"CONSTRAINTS": span, **self._guards(self.rows["CHECKS"][span.first :])}

    def _guards(self, checks: list[tuple[int, str, int]]) -> dict[str, RowRange]:
        """What tells whether a strict inequality among the figure's `checks` has collapsed."""
        layout, roles = self.branch.program.layout, self.construction.roles
        for condition, (call, relation, step) in zip(layout.conditions, checks):
            if relation == ">":
                unknowns = [i for i in condition.slots if roles[i] in UNKNOWN]
                # A var is as exact as its own digits, and anything else as the figure's.
                is_geometric = any([roles[i] != FREE for i in unknowns])
                noise = tolerances.LAST_BITS if is_geometric else 0.0
                self._add("GUARDS", [(call, step, noise, self._add("INDICES", unknowns))])
        if not self.rows["GUARDS"]:
            return {}
        # Constants that only vars meet are exact, as they are in the library's estimate.
        forms = [form for form in layout.groups if LENGTH in form.roles or UNIT in form.roles]
        given = {i for form in forms for i in form.slots_of(CONSTANT + DISTANCE).flat}
        registers = layout.registers[sorted(given)].tolist()
        self._add("GIVEN", [(i, int(roles[i] == DISTANCE)) for i in registers])
        formula = trace(2, lambda inputs: [clear_margin(*inputs)])
        clear = Call(formula, (self._at["WORST"], self._scales.rounding), (self._at["CLEAR"],))
        return {"CLEARANCE": self._calls([clear], "the margin that is clear of collapse")}


def _width(step: Step, values: list[float]) -> float:
    """The width of the widest frame of a block."""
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
