"""The plan of a problem from those of its pieces, which are made again only when they change."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from gcsplan.analysis.structure import Structure
from gcsplan.editor.excerpts import HOLD, excerpt, inputs_of, with_inputs_fixed
from gcsplan.editor.pieces import Piece
from gcsplan.model.statements import Statements
from gcsplan.model.system import ONE, ZERO
from gcsplan.plan.concatenation import joined, shifted
from gcsplan.plan.construction import Construction, Driver, Output
from gcsplan.plan.step import Condition, Step
from gcsplan.planner.methods import plan
from gcsplan.planner.outline import connect
from gcsplan.words import listed

# Each piece starts on a multiple of this many registers, so most changes renumber no other.
_STRIDE = 256


class PiecePlan:
    """The plan of an excerpt with these `inputs`. Its clusters count from `first_cluster`.

    The vars that are `kept` stay unknowns, as measures read them.
    """

    def __init__(
        self, part: Statements, inputs: Sequence[str], kept: set[str], first_cluster: int
    ) -> None:
        self.excerpt, self.inputs, self.kept = part, inputs, kept
        structure = Structure(with_inputs_fixed(part, inputs), kept=kept | set(inputs))
        self.motions = structure.motions
        self._construction = plan(structure, first_cluster=first_cluster)
        clusters = {step.cluster for step in self._construction.steps} - {"ground"}
        self.next_cluster = max([int(name[1:]) + 1 for name in clusters], default=first_cluster)
        # For the register that holds each number of an input, the input and that number's place.
        held = {c.slots[0]: c.slots[1] for c in self._construction.conditions if _fixes_input(c)}
        self._read = {
            held[register]: (name, place)
            for name in inputs
            for place, register in enumerate(self._construction.outputs[name].registers)
            if register in held
        }
        # The arguments and the result of the last `placed`.
        self._last: tuple[int, dict[int, int], Construction] | None = None

    def is_current(self, statements: Statements, kept: set[str]) -> bool:
        """Whether its objects and params are still as these statements have them."""
        part, objects = self.excerpt, statements.objects
        return (
            all([objects[name] is each for name, each in part.objects.items()])
            and all([statements.params[name] == each for name, each in part.params.items()])
            and kept.intersection(part.objects) == self.kept
        )

    def placed(
        self, first: int, params: Mapping[str, int], outputs: Mapping[str, Output]
    ) -> Construction:
        """The plan, renumbered from the register `first` on, to be joined to those before it.

        It reads these params, and the outputs of earlier pieces.
        """
        own = self._construction
        bound = {register: outputs[name].registers[k] for register, (name, k) in self._read.items()}
        bound |= {i: params[name] for name, i in own.params.items() if name in params}
        bound |= {ZERO: ZERO, ONE: ONE}
        if not self._last or self._last[:2] != (first, bound):
            self._last = first, bound, self._without_inputs(shifted(own, first, bound))
        return self._last[2]

    def _without_inputs(self, construction: Construction) -> Construction:
        """The plan without its inputs as objects, and without their `fix` as a constraint."""
        inputs = set(self.inputs)
        steps = [step for step in construction.steps if _is_needed(step)]
        for step in steps:
            if step.constraints == (HOLD,) and step.op == "copy":
                step.text = f"{listed(step.places[:1])} from the steps before"
            step.places = tuple([name for name in step.places if name not in inputs])
            step.constraints = tuple([name for name in step.constraints if name != HOLD])
            step.equations = tuple(map(_unowned, step.equations))
        return replace(
            construction,
            steps=steps,
            outputs={name: o for name, o in construction.outputs.items() if name not in inputs},
            conditions=list(map(_unowned, construction.conditions)),
        )


def _fixes_input(condition: Condition) -> bool:
    return condition.constraints == (HOLD,)


def _is_needed(step: Step) -> bool:
    return bool(step.calls or step.tests or step.solver or step.fit or step.constraints != (HOLD,))


def _unowned(condition: Condition) -> Condition:
    return condition._replace(constraints=()) if _fixes_input(condition) else condition


def plan_pieces(
    statements: Statements, pieces: Sequence[Piece], motions: int, plans: dict[Piece, PiecePlan]
) -> Construction:
    """One plan for all the pieces of a figure that has so many free `motions`.

    `plans` are reused, and brought up to date.
    """
    measures = excerpt(statements, (), (), statements.measures)
    kept = {name for name, each in measures.objects.items() if each.kind == "var"}
    for piece in set(plans).difference(pieces):
        del plans[piece]
    cluster = max([each.next_cluster for each in plans.values()], default=1)
    for piece in pieces:
        if piece not in plans or not plans[piece].is_current(statements, kept):
            part = excerpt(statements, piece.names, piece.constraints)
            plans[piece] = PiecePlan(part, piece.inputs, kept.intersection(part.objects), cluster)
            cluster = plans[piece].next_cluster

    # The params come first, and the measures last.
    head = plan(Structure(replace(statements, objects={}, constraints=(), measures={})))
    ordered = [plans[piece] for piece in pieces]
    if statements.measures:
        ordered.append(PiecePlan(measures, inputs_of(measures, ()), kept, cluster))
    parts = [(0, head)]
    outputs: dict[str, Output] = {}
    driving: list[Driver] = []
    end, motions_left = len(head.values), motions
    for each in ordered:
        first = math.ceil(end / _STRIDE) * _STRIDE
        placed = each.placed(first, head.params, outputs)
        parts.append((first, placed))
        outputs.update(placed.outputs)
        end = first + len(placed.values)
        # The motions of the first pieces are the figure's; those of any other are freedoms.
        if each.motions > motions_left:
            name = f"position of {listed([*placed.outputs])}"
            driving.append(Driver(name, each.motions - motions_left))
        motions_left = max(motions_left - each.motions, 0)

    whole = joined(parts)
    connect(whole.steps, list(whole.roles))
    names = sorted(statements.objects, key=lambda name: statements.objects[name].kind != "point")
    return replace(
        whole,
        outputs={name: outputs[name] for name in names if name in outputs},
        measures={name: each._replace(place=len(names)) for name, each in whole.measures.items()},
        driving=whole.driving + driving,
        # Each piece is fitted to its own sketch alone, which is not the least motion of all.
        is_loose=whole.is_loose or any([each.motions for each in ordered]),
    )
