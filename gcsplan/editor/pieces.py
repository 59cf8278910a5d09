"""A large problem as a sequence of small ones, so that a change is diagnosed and planned alone.

A piece owns some objects and constraints, and reads objects of earlier pieces as its inputs. The
counts of the whole are the sums of theirs if no piece restrains its inputs. That is shown by two
bounds on its redundancy: with the inputs held where they are it can only be greater than in the
whole, and with them free of all else only less. A piece whose bounds differ is merged with those
that it reads, and falls apart again when a constraint is taken out of it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from gcsplan.analysis.figure import witness_as_drawn
from gcsplan.analysis.offsets import lower_with_offsets
from gcsplan.analysis.ranks.counts import counts_at
from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.motions import Motions
from gcsplan.editor.excerpts import HOLD, excerpt, inputs_of, with_inputs_fixed
from gcsplan.errors import InputError
from gcsplan.model.measuring_vars import with_vars_as_measures
from gcsplan.model.statements import Constraint, Declaration, Predicate, Statements, objects_of
from gcsplan.model.system import Equation, Role, System
from gcsplan.numeric.partition import Partition
from gcsplan.plan.step import Step

# A problem of at most so many objects is one piece. A larger one is cut after so many.
LARGEST_WHOLE, PIECE_SIZE = 300, 40
# In place of a count of motions: these pieces are too few to tell it.
_UNKNOWN = -1


def is_worth_cutting(statements: Statements) -> bool:
    """Whether a problem is kept in pieces: if it is large, and has no bodies.

    A mechanism is planned by its loops, which pieces would cut through.
    """
    objects = statements.objects
    return len(objects) > LARGEST_WHOLE and not has_bodies(objects.values())


def has_bodies(declarations: Iterable[Declaration]) -> bool:
    """Whether any of these declares a body."""
    return any([each.kind == "body" for each in declarations])


class PieceCounts(NamedTuple):
    """The counts of a piece, with its inputs fixed. Some of its `freedoms` may be motions.

    It `is_anchored` if it refers to the axes. `exact` has the signatures of the equations that
    restrict its family of figures.
    """

    freedoms: int
    redundancy: int
    is_anchored: bool
    exact: frozenset[object]


class Piece:
    """The objects `names`, with some `constraints`, as `statements` have them now.

    `excerpt` is the piece as a problem, and `inputs` are the objects that it only reads.
    """

    def __init__(
        self,
        statements: Statements,
        names: Sequence[str],
        constraints: Sequence[Constraint],
        parts: Sequence[Piece] = (),
    ) -> None:
        self.names = dict.fromkeys(names)
        self.constraints = tuple(constraints)
        self._parts = parts
        self.excerpt = excerpt(statements, names, constraints)
        self.inputs = inputs_of(self.excerpt, names)
        self.lines = {constraint.line for constraint in constraints}

    @property
    def parts(self) -> Sequence[Piece]:
        """The pieces that were merged into this one, or else just itself."""
        return self._parts or [self]

    def has_moved(self, statements: Statements) -> bool:
        """Whether any of its objects is now drawn elsewhere."""
        objects = statements.objects
        return any([objects[name] is not each for name, each in self.excerpt.objects.items()])

    def has_new_values(self, statements: Statements) -> bool:
        """Whether any of its params now has another value."""
        own = self.excerpt.params
        return bool(own) and not own.items() <= statements.params.items()

    @cached_property
    def counts(self) -> PieceCounts | None:
        """Its counts, or None if it may restrain its inputs.

        Raises `InputError` if it is wrong and has no inputs that could be the cause.
        """
        try:
            return None if self._shares_too_much() else self._counted()
        except InputError:
            # What makes two lines parallel may be in another piece.
            if self.inputs:
                return None
            raise

    def _shares_too_much(self) -> bool:
        """Whether it uses an input in a way that its counts would not show.

        A second `fix` of an input adds no equation, and a var may be no unknown to its owner.
        """
        objects = self.excerpt.objects
        held = [
            name
            for constraint in self.constraints
            if isinstance(constraint, Predicate) and constraint.name in ("fix", "rigid")
            for each in constraint.objects
            if constraint.name == "fix" or objects[each].start
            for name in (each, *objects[each].points)
        ]
        return any([objects[name].kind == "var" or name in held for name in self.inputs])

    def _counted(self) -> PieceCounts | None:
        held = with_vars_as_measures(with_inputs_fixed(self.excerpt, self.inputs))
        system = lower_with_offsets(held, {}).system
        counts = counts_at(witness_as_drawn(system))
        freedoms, redundancy = counts.dof + counts.motions, len(counts.basis.redundant)
        if redundancy:
            free = Structure(self.excerpt)
            if not self.inputs:
                freedoms, redundancy = free.dof + free.motions, free.redundancy
            elif free.redundancy != redundancy:
                return None
        own = [equation for equation in system.equations if equation.owners != (HOLD,)]
        is_anchored = not all([equation.invariant for equation in own])
        exact = [_signature(system, e) for e in own if e.role <= Role.INCIDENCE]
        return PieceCounts(freedoms, redundancy, is_anchored, frozenset(exact))


def _signature(system: System, equation: Equation) -> object:
    """What identifies an exact equation from one lowering to the next, with what it holds fixed."""
    held = []
    if equation.role is Role.HELD:
        held = [system.values[i] for i in equation.slots if not system.node_of[i]]
    return (equation.owners, equation.formula, *held)


def cut_into_pieces(statements: Statements, steps: Sequence[Step]) -> list[Piece]:
    """Pieces in the order in which a plan's steps place the objects. Raises `InputError`."""
    # The step that places each object, and its cluster. Moving a whole cluster does not count.
    first: dict[str, tuple[int, str]] = {}
    for number, step in enumerate(steps):
        for name in step.places:
            if name not in first or (step.unknowns and step.cluster == first[name][1]):
                first[name] = number, step.cluster
    objects, last = statements.objects, (len(steps), "")
    when = {
        name: max([first.get(x, last)[0] for x in (name, *each.points, *each.weighted_by)])
        for name, each in objects.items()
    }
    groups: list[list[str]] = []
    for _, placed in groupby(sorted(objects, key=when.__getitem__), when.__getitem__):
        if not groups or len(groups[-1]) >= PIECE_SIZE:
            groups.append([])
        groups[-1] += placed
    owner = {name: number for number, names in enumerate(groups) for name in names}
    constraints: list[list[Constraint]] = [[] for _ in groups]
    for constraint in statements.constraints:
        numbers = [owner.get(name, 0) for name in objects_of(constraint)]
        constraints[max(numbers, default=0)].append(constraint)
    pieces: list[Piece] = []
    for names, own in zip(groups, constraints):
        _place(pieces, Piece(statements, names, own), statements)
    return pieces


def _place(pieces: list[Piece], piece: Piece, statements: Statements) -> None:
    """Put a piece after these, merged with as few of the latest that it rests on as will do."""
    merged, count = piece, 1
    taken: list[Piece] = []
    ancestors = _ancestors(pieces, [piece]) if piece.counts is None else []
    while merged.counts is None:
        assert len(taken) < len(ancestors), "a piece reads only earlier ones"
        taken = ancestors[-count:]
        count *= 2
        parts = [part for each in (*taken, piece) for part in each.parts]
        merged = Piece(statements, *contents(parts), parts)
    at = pieces.index(taken[0]) if taken else len(pieces)
    pieces[at:] = [merged, *[each for each in pieces[at:] if each not in taken]]


def _ancestors(pieces: Sequence[Piece], readers: Iterable[Piece]) -> list[Piece]:
    """In order, the pieces that these read, directly or through others."""
    wanted, found = {name for piece in readers for name in piece.inputs}, []
    for piece in reversed(pieces):
        if not piece.names.keys().isdisjoint(wanted):
            wanted.difference_update(piece.names)
            wanted.update(piece.inputs)
            found.append(piece)
    return found[::-1]


class Change(NamedTuple):
    """New objects and constraints, and the names and the lines of those that are gone."""

    objects: Sequence[str] = ()
    constraints: Sequence[Constraint] = ()
    gone: Collection[str] = frozenset()
    gone_lines: Collection[int] = frozenset()


def updated_pieces(pieces: Sequence[Piece], statements: Statements, change: Change) -> list[Piece]:
    """The pieces of `statements`, which come of a change. Raises `InputError`.

    What restricts the family of figures may make any piece dependent that has moved since it was
    counted, so those are counted again.
    """
    leaves = [part for piece in pieces for part in piece.parts]
    joining = _joining(leaves, change)
    result: list[Piece] = []
    old, is_restricted = set(pieces), False
    for number, piece in enumerate(pieces, 1):
        touched = [part in joining or _loses(part, change) for part in piece.parts]
        is_stale = not any(touched) and (
            piece.has_new_values(statements) or (is_restricted and piece.has_moved(statements))
        )
        if not (any(touched) or is_stale):
            result.append(piece)
            continue
        for part in piece.parts:
            names, constraints = joining.get(part, ((), ()))
            names = [name for name in (*part.names, *names) if name not in change.gone]
            kept = [c for c in (*part.constraints, *constraints) if c.line not in change.gone_lines]
            if names or kept:
                _place(result, Piece(statements, names, kept), statements)
        made, replaced = set(result) - old, set(pieces[:number]) - set(result)
        is_restricted |= not _exact(made) <= _exact(replaced)
    if None in joining:
        _place(result, Piece(statements, *joining[None]), statements)
    return result


def _exact(pieces: Iterable[Piece]) -> set[object]:
    """The signatures of all the exact equations of these pieces."""
    return {each for piece in pieces if piece.counts for each in piece.counts.exact}


def _loses(piece: Piece, change: Change) -> bool:
    """Whether a change removes any object or constraint of a piece."""
    if not (change.gone or change.gone_lines):
        return False
    return not (
        piece.names.keys().isdisjoint(change.gone) and piece.lines.isdisjoint(change.gone_lines)
    )


def _joining(
    leaves: Sequence[Piece], change: Change
) -> dict[Piece | None, tuple[Sequence[str], Sequence[Constraint]]]:
    """The new objects and constraints that join each piece; under None, those of a new piece.

    New objects go to the last piece, if it has room.
    """
    last = leaves[-1] if leaves and len(leaves[-1].names) < PIECE_SIZE else None
    joining: dict[Piece | None, tuple[list[str], list[Constraint]]] = {}
    if change.objects:
        joining[last] = list(change.objects), []
    for constraint in change.constraints:
        names = objects_of(constraint)
        owners = (piece for piece in reversed(leaves) if not piece.names.keys().isdisjoint(names))
        is_new = not set(names).isdisjoint(change.objects)
        owner = last if is_new else next(owners, last)
        joining.setdefault(owner, ([], []))[1].append(constraint)
    return dict(joining)


def connected_pieces(pieces: Sequence[Piece], names: Collection[str]) -> list[Piece]:
    """The pieces that own any of these objects, and all that are joined to them."""
    owner = {name: piece for piece in pieces for name in piece.names}
    parts: Partition[Piece] = Partition()
    for piece in pieces:
        for name in piece.inputs:
            parts.join(piece, owner[name])
    wanted = {parts.find(owner[name]) for name in names if name in owner}
    return [piece for piece in pieces if parts.find(piece) in wanted]


def contents(pieces: Sequence[Piece]) -> tuple[list[str], list[Constraint]]:
    """The objects of some pieces, and their constraints in the order of their lines."""
    names = [name for piece in pieces for name in piece.names]
    constraints = [constraint for piece in pieces for constraint in piece.constraints]
    return names, sorted(constraints, key=lambda constraint: constraint.line)


def count_motions(
    statements: Statements, pieces: Sequence[Piece], known: dict[tuple[Piece, ...], int]
) -> int:
    """The number of free motions of the whole figure. `known` caches it by lists of pieces.

    A piece with all that it rests on has them just as the whole has, so few are mostly enough.
    """
    motions = _UNKNOWN
    for part in _growing(pieces):
        if part not in known:
            structure = Structure(excerpt(statements, *contents(part)))
            rigid = Motions(structure.witness, structure.system.nodes)
            shows_all_motions = rigid.degree(structure.system.nodes) == rigid.width
            is_conclusive = shows_all_motions or len(part) == len(pieces)
            known[part] = structure.motions if is_conclusive else _UNKNOWN
        motions = known[part]
        if motions == _UNKNOWN:
            continue
        if motions == 0 or not any([_is_anchored(p) for p in pieces if p not in part]):
            break
    return motions


def _is_anchored(piece: Piece) -> bool:
    return piece.counts is not None and piece.counts.is_anchored


def _growing(pieces: Sequence[Piece]) -> Iterator[tuple[Piece, ...]]:
    """Ever more pieces, the anchored ones first, with those that they rest on."""
    ordered = sorted(pieces, key=lambda piece: not _is_anchored(piece))
    count = 0
    while count < len(ordered):
        count = 2 * count or 1
        chosen = {*ordered[:count], *_ancestors(pieces, ordered[:count])}
        yield tuple([piece for piece in pieces if piece in chosen])
