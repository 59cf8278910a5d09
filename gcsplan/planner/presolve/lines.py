"""Directions and lines as unknowns of their own, so that they can be found before their points.

Spans that are parallel or perpendicular share one direction. Once that is known, everything said
about them is linear: incidences, lengths, offsets, tangencies and mirrors. The forms that these
replace stay as lemmas, for the places where the points are found first.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import pairwise

from gcsplan.model import residuals as r
from gcsplan.model.builder import PROBES
from gcsplan.model.held_objects import direction_through
from gcsplan.model.selections import with_residual
from gcsplan.model.system import ONE, Equation, Kind, Node, Registers
from gcsplan.numeric.formula import Number
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.roles import LENGTH, UNIT
from gcsplan.numeric.vectors import Vector, left_of
from gcsplan.planner.presolve.restatement import Restatement, Span, span

# Where each residual has its directions among its arguments.
_DIRECTIONS: dict[r.Residual, tuple[int, ...]] = {
    r.parallel: (0, 2),
    r.perpendicular: (0, 2),
    r.turned: (0, 2),
    r.beside: (1,),
    r.mirrored_over: (2,),
}


def _agreeing(p: Vector, u: Vector, offset: Number, length: Number) -> Number:
    return r.height(p, u, offset) * length


def lift_lines(draft: Restatement) -> None:
    """Give the spans of a plane figure helper directions and lines, and restate it in those."""
    if with_residual(draft.basis, tuple(_DIRECTIONS)):
        _Lifting(draft).run()


def _lone_angles(spans: dict[Equation, list[Span | None]]) -> list[Equation]:
    """Angles whose legs gain nothing by a helper, as none has its direction before an end.

    Nothing else speaks of those directions, and the legs share a vertex or each has a fixed end.
    """
    uses = Counter([each for own in spans.values() for each in own])
    fixed = {e.slots[0] for e in spans if e.residual is r.same and len(e.nodes) == 1}
    lone = []
    for equation, own in spans.items():
        legs = [leg for leg in own if leg]
        if equation.residual is r.turned and all([uses[leg] == 1 for leg in legs]):
            share_a_vertex = len(legs) == 2 and not set(legs[0]).isdisjoint(legs[1])
            if share_a_vertex or all([any(map(fixed.issuperset, leg)) for leg in legs]):
                lone.append(equation)
    return lone


class _Lifting:
    """The work of `lift_lines`. A family is a set of parallel or perpendicular spans."""

    def __init__(self, draft: Restatement) -> None:
        self.draft = draft
        self.work = draft.work
        self.segments = self._segment_names()
        # For each span: the first span of its family, and 1 if it runs across that one.
        self.family: dict[Span, tuple[Span, int]] = {}
        self.owners: dict[Span, tuple[str, ...]] = {}
        self.directions: dict[tuple[Span, int], Node] = {}
        self.lines: Partition[Span] = Partition()
        self.points_on: dict[Span, set[Registers]] = {}
        self.offsets: dict[Span, Node] = {}
        self.basis: list[Equation] = []
        # What puts each point on its line, and the points that known lengths have since joined.
        self.incidences: dict[tuple[Span, Registers], Equation] = {}
        self.chained: Partition[tuple[Span, Registers]] = Partition()
        self.implied: dict[Equation, None] = {}

    def _segment_names(self) -> dict[Span, str]:
        """The names of the lines and segments that are declared through points, by their spans."""
        shapes, merged = self.work.system.shapes, self.draft.merged
        names = {}
        for node in (*self.draft.nodes, *merged):
            for name in self.work.objects.get(node, ()):
                shape = shapes[name]
                if shape.kind in ("line", "segment") and shape.points:
                    ends = [shapes[point].nodes[0] for point in shape.points]
                    names[span(*[merged.get(end, end).registers for end in ends])] = name
        return names

    def _spans(self, equation: Equation) -> list[Span | None]:
        """The spans whose directions an equation reads; None for an axis or a collapsed one."""
        ends = (equation.arguments[i : i + 2] for i in _DIRECTIONS.get(equation.residual, ()))
        return [span(a, b) if a[0] > ONE and self.draft.is_apart(a, b) else None for a, b in ends]

    def run(self) -> None:
        draft = self.draft
        spans = {equation: self._spans(equation) for equation in draft.basis}
        spans.update({equation: [] for equation in _lone_angles(spans)})
        ties = self._find_families(spans)
        if not self.family:
            return
        for each in self.family:
            self.points_on.setdefault(self.lines.find(each), set()).update(each)
        lengths = {
            span(*e.arguments[:2]): e.arguments[2] for e in draft.basis if e.residual is r.distance
        }
        tangents = [(e, found) for e in ties if (found := self._tangent(e, lengths))]
        wanted = [own[0] for e, own in spans.items() if e.residual in (r.beside, r.mirrored_over)]
        wanted += [line for _, found in tangents for line, _, _ in found]
        self._define({self.lines.find(each) for each in wanted if each})
        for equation in draft.basis:
            if equation in ties:
                new = []
            elif equation.residual is r.distance and span(*equation.arguments[:2]) in self.family:
                new = self._stepped(equation)
            else:
                new = [self._restated(equation, spans[equation])]
            if new != [equation]:
                draft.lemmas.append(equation)
            self.basis += new
        for equation, found in tangents:
            draft.lemmas += [self._at_height(equation, *each) for each in found]
        draft.lemmas += [lemma for e in ties if (lemma := self._touching(e, lengths))]
        draft.lemmas += self.implied
        draft.basis = [equation for equation in self.basis if equation not in self.implied]

    def _find_families(self, spans: dict[Equation, list[Span | None]]) -> dict[Equation, None]:
        """Sort the spans into families and lines. Returns the equations that those stand for."""
        near: dict[Span, list[tuple[Span, Equation]]] = {}
        for equation, own in spans.items():
            for each in filter(None, own):
                near.setdefault(each, [])
            if equation.residual in (r.parallel, r.perpendicular) and own[0] and own[1]:
                near[own[0]].append((own[1], equation))
                near[own[1]].append((own[0], equation))
        ties: dict[Equation, None] = {}
        through: dict[tuple[tuple[Span, int], Registers], Span] = {}
        for first in sorted(near, key=lambda each: each not in self.segments):
            if first in self.family:
                continue
            self.family[first] = first, 0
            reached = [first]
            for current in reached:
                for point in current:
                    # Spans with one direction and a point in common lie on one line.
                    collinear = through.setdefault((self.family[current], point), current)
                    self.lines.join(collinear, current)
                for other, equation in near[current]:
                    if other not in self.family:
                        across = self.family[current][1] ^ (equation.residual is r.perpendicular)
                        self.family[other] = first, across
                        self.owners[other] = equation.owners
                        ties[equation] = None
                        reached.append(other)
        return ties

    def _name(self, each: Span) -> str:
        ends = self.work.nodes_of(each[0] + each[1])
        return self.segments.get(each) or "–".join(node.name for node in ends)

    def _direction(self, each: Span) -> Node:
        key = first, across = self.family[each]
        if key not in self.directions:
            work = self.work
            name = f"direction({self._name(each)})"
            if across:
                u = self._direction(first).registers
                node = work.helper(Kind.DIRECTION, name, UNIT, left_of, u)
                self.basis.append(
                    self.draft.definition(r.perpendicular, work.zero, u, work.zero, node.registers)
                )
            else:
                node = work.helper(Kind.DIRECTION, name, UNIT, direction_through, *first)
            self.directions[key] = self.draft.add_helper(node, each[0])
            self.basis += work.norms(node)
        return self.directions[key]

    def _define(self, wanted: set[Span]) -> None:
        """Tie every span to its direction: through a line, if more than its two ends need one."""
        draft, work = self.draft, self.work
        for spans in self.lines.groups(self.family):
            key = self.lines.find(spans[0])
            named = min(spans, key=lambda each: each not in self.segments)
            first, across = self.family[key]
            if len(spans) == 1 and key not in wanted:
                residual = r.perpendicular if across else r.parallel
                u = self._direction(first).registers
                self.basis.append(
                    draft.definition(residual, work.zero, u, *key, owners=self.owners.get(key, ()))
                )
                self.incidences[key, key[1]] = self.basis[-1]
                continue
            direction = self._direction(named)
            line = work.helper(
                Kind.OFFSET, self._name(named), LENGTH, r.level, key[0], direction.registers
            )
            line.direction = direction
            self.offsets[key] = draft.add_helper(line, key[0])
            owners: dict[Registers, tuple[str, ...]] = {}
            for each in spans:
                fresh = [point for point in each if point not in owners] or [each[1]]
                for point in fresh:
                    owners[point] = owners.get(point, ()) + self.owners.get(each, ())
            for point, own in owners.items():
                self.basis.append(
                    draft.definition(
                        r.height, point, direction.registers, line.registers[0], owners=own
                    )
                )
                self.incidences[key, point] = self.basis[-1]

    def _line(self, each: Span) -> tuple[Registers, int]:
        return self._direction(each).registers, self.offsets[self.lines.find(each)].registers[0]

    def _at_height(self, old: Equation, line: Span, point: Registers, length: int) -> Equation:
        arguments = point, *self._line(line)
        return self.draft.replacement(
            old, r.at_height, *arguments, self.work.side(_agreeing, *arguments, length), length
        )

    def _stepped(self, equation: Equation) -> list[Equation]:
        """Restate a span of known length and direction: one end is the other plus a vector.

        That also puts the end on the line, so the equation which did so is no longer needed.
        """
        draft, work = self.draft, self.work
        a, b = each = span(*equation.arguments[:2])
        line = self.lines.find(each)
        first, across = self.family[each]
        u = self._direction(first).registers
        side = work.side(r.parallel if across else r.perpendicular, work.zero, u, a, b)
        arguments = u, a, b, side, equation.arguments[2]
        near, far = self.chained.find((line, a)), self.chained.find((line, b))
        if not self.chained.join(near, far):
            return [draft.replacement(equation, r.across if across else r.along, *arguments)]
        incidence = self.incidences[far]
        self.implied[incidence] = None
        steps = r.STEPS_ACROSS if across else r.STEPS_ALONG
        return [
            draft.replacement(old, step, *arguments)
            for old, step in zip((incidence, equation), steps)
        ]

    def _restated(self, equation: Equation, spans: list[Span | None]) -> Equation:
        draft, residual, arguments = self.draft, equation.residual, equation.arguments
        if not any(spans):
            return equation
        if residual is r.beside and spans[0]:
            if arguments[3] == ONE:
                draft.guards.append(replace(equation))
            return self._at_height(equation, spans[0], arguments[0], arguments[4])
        if residual is r.mirrored_over and spans[0]:
            return draft.replacement(equation, r.mirrored, *arguments[:2], *self._line(spans[0]))
        ends = list(arguments)
        for i, own in zip((0, 2), spans):
            if own:
                ends[i : i + 2] = draft.pointing(self._direction(own).registers, *ends[i : i + 2])
        return draft.replacement(equation, residual, *ends)

    def _tangent(
        self, tie: Equation, lengths: dict[Span, int]
    ) -> list[tuple[Span, Registers, int]]:
        """Each line, point and distance between them that a right angle implies.

        A span of known length that stands square on a line holds its far end that far off.
        """
        found = []
        if tie.residual is r.perpendicular:
            first, second = span(*tie.arguments[:2]), span(*tie.arguments[2:])
            for line, radius in ((first, second), (second, first)):
                on_line = self.points_on[self.lines.find(line)]
                off = [point for point in radius if point not in on_line]
                if radius in lengths and len(off) == 1:
                    found.append((line, off[0], lengths[radius]))
        return found

    def _touching(self, tie: Equation, lengths: dict[Span, int]) -> Equation | None:
        """The lemma for two spans of known length, end to end in line, or None.

        The circles round their far ends touch.
        """
        first, second = span(*tie.arguments[:2]), span(*tie.arguments[2:])
        far = [point for point in first + second if (point in first) != (point in second)]
        if tie.residual is not r.parallel or len(far) != 2 or not self.draft.is_apart(*far):
            return None
        if first not in lengths or second not in lengths:
            return None
        (joint,) = set(first) & set(second)
        side = self.work.side(r.opposed, joint, far[0], joint, far[1])
        return self.draft.replacement(tie, r.touching, *far, lengths[first], lengths[second], side)


def note_lines_through_points(draft: Restatement) -> None:
    """Add lemmas in space: a free line with two points on it runs along them."""
    points: dict[Registers, list[Equation]] = {}
    for equation in draft.basis:
        if equation.residual is r.crossed and equation.nodes[-2:][0].kind is Kind.FOOT:
            points.setdefault(equation.arguments[1], []).append(equation)
    for u, incidences in points.items():
        for first, second in pairwise(incidences):
            p, q = first.arguments[3], second.arguments[3]
            if not draft.is_apart(p, q):
                continue
            for residual, probe in PROBES.items():
                across = draft.work.call(probe, draft.work.zero, u).outputs
                draft.lemmas.append(
                    draft.replacement(second, residual, draft.work.zero, u, p, q, across)
                )
