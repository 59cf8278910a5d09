"""The walk over a plan's steps, depth first, with many partial solutions at a time.

Each step extends every box by each of its roots. Inputs for which a step has none are pruned from
all that still waits, which jumps back over the steps that had no part in the failure.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Indices, Intervals, Mask
from gcsplan.backends.interval.data import with_rounding
from gcsplan.backends.interval.existence import ExistenceProof
from gcsplan.backends.interval.figures import IntervalFigures, is_explicit
from gcsplan.backends.interval.midpoints import midpoints
from gcsplan.backends.interval.stages import IntervalStage, root_signs
from gcsplan.errors import Complaint, InputError
from gcsplan.numeric.tolerances import SAME_BOX, WIDEST_BOX
from gcsplan.plan.construction import Construction
from gcsplan.plan.literals import Literals
from gcsplan.plan.step import Step

STRATEGIES = ("block", "propagate", "global")

# Boxes in one batch, and numbers on the stack, which bounds the memory.
_MOST_AT_ONCE, _MOST_WAITING = 512, 8_000_000


class _Partial(NamedTuple):
    """Boxes that have passed `steps` steps, and have the first `sides` sides of the next."""

    steps: int
    sides: int
    boxes: Intervals
    proven: Mask

    def only(self, kept: Mask | slice) -> _Partial:
        return self._replace(boxes=self.boxes[:, :, kept], proven=self.proven[kept])


# Boxes, or a search that has more to give.
_Stack: TypeAlias = list[_Partial | Iterator[_Partial]]


class Enclosure:
    """The solutions of a plan, as an iterable of `(registers, certified)`.

    Once it is exhausted, `complete` says that none is missed. `box` has the lower and the upper
    bounds of the registers that were yielded last. `closest` is the least gap so far between two
    roots of one step, as a share of the figure.
    """

    def __init__(
        self, figures: IntervalFigures, strategy: str, midpoint: bool, stop: Callable[[], bool]
    ) -> None:
        self.complete = False
        self.box = np.empty((2, 0))
        self.closest = np.inf
        self._unproven: set[int] = set()
        self._figures, self._strategy = figures, strategy
        self._midpoint, self._stop = midpoint, stop
        self._steps = steps = figures.construction.steps
        readers: dict[str, list[Step]] = {step.id: [] for step in steps}
        for step in steps:
            for need in step.needs:
                readers[need].append(step)
        self._signs = [root_signs(step, readers[step.id]) for step in steps]
        self._sides = [
            [sign for sign in step.signs if sign not in own]
            for step, own in zip(steps, self._signs)
        ]
        self._lifetimes = _lifetimes(figures.construction)
        self._stages: dict[int, IntervalStage] = {}
        self._may_miss_roots = False

    def __iter__(self) -> Iterator[tuple[list[float], bool]]:
        figures, steps = self._figures, self._steps
        is_rigorous = figures.data.is_faithful and not self._midpoint
        self.complete = False
        self._may_miss_roots = not is_rigorous or bool(figures.construction.driving)
        with np.errstate(all="ignore"):
            start = figures.start()
        signs = [sign for step in steps for sign in step.signs]
        start[:, signs] = 1.0
        most = int(np.clip(_MOST_WAITING // (start.size * (len(signs) + 1)), 1, _MOST_AT_ONCE))
        # A search takes few boxes at first, so that the first solutions do not wait for the rest.
        batch_sizes = {i: 4 for i, step in enumerate(steps) if step.solver == "newton"}
        existence = ExistenceProof(figures)
        stack: _Stack = [_Partial(0, 0, start, np.array([is_rigorous]))]
        while stack:
            partial = stack.pop()
            if not isinstance(partial, _Partial):
                with np.errstate(all="ignore"):
                    batch = next(partial, None)
                if batch:
                    stack += [partial, batch]
                continue
            count = min(most, batch_sizes.get(partial.steps, most))
            if len(partial.proven) > count:
                stack.append(partial.only(slice(count, None)))
                partial = partial.only(slice(count))
            if partial.steps in batch_sizes and partial.sides == len(self._sides[partial.steps]):
                batch_sizes[partial.steps] = 4 * count
            if self._stop():
                # The boxes in hand are still finished, as far as formulas go.
                self._may_miss_roots = True
                stack.clear()
            if not len(partial.proven):
                continue
            with np.errstate(all="ignore"):
                if partial.steps < len(steps):
                    stack.append(self._advance(partial, stack))
                    continue
                points = midpoints(figures, partial.boxes, self._signs)
            for k, registers in enumerate(points.T.tolist()):
                self.box = partial.boxes[:, :, k] * [[-1.0], [1.0]]
                with np.errstate(all="ignore"):
                    certified = partial.proven[k] and existence.proven(partial.boxes[:, :, k])
                yield registers, bool(certified)
        self.complete = not self._may_miss_roots

    def unproven(self) -> list[Step]:
        """The steps so far with a box that may hold no root, or several."""
        return [self._steps[number] for number in sorted(self._unproven)]

    def _advance(self, partial: _Partial, stack: _Stack) -> _Partial | Iterator[_Partial]:
        """The boxes with both choices of their next side or, with none left, past their step."""
        number, boxes = partial.steps, partial.boxes
        sides = self._sides[number]
        if partial.sides < len(sides):
            side = sides[partial.sides]
            both = np.tile([1.0, -1.0], boxes.shape[2]) * self._figures.registers[side]
            boxes = np.repeat(boxes, 2, axis=2)
            boxes[:, side] = ia.exactly(both)
            return _Partial(number, partial.sides + 1, boxes, np.repeat(partial.proven, 2))

        return self._batches(partial, stack)

    def _batches(self, partial: _Partial, stack: _Stack) -> Iterator[_Partial]:
        """The distinct boxes that pass the next step, in batches."""
        number = partial.steps
        failed = True
        for boxes, proven in self._extend(number, partial.boxes.copy(), partial.proven):
            batch = self._judged(number, boxes, proven)
            if len(batch.proven):
                failed = False
                yield batch.only(self._distinct(batch)) if len(batch.proven) > 1 else batch
        if failed:
            self._prune_waiting(number, partial.boxes, stack)

    def _distinct(self, partial: _Partial) -> Mask:
        """Which boxes to keep: not one that repeats another in all that will be read again."""
        written, last_read = self._lifetimes
        live = np.flatnonzero((written < partial.steps) & (last_read >= partial.steps))
        boxes = partial.boxes[:, live]
        grid = np.round(ia.middle(boxes) / (SAME_BOX * self._figures.units[live, None])) + 0.0
        narrow = partial.proven & (self._figures.widths(partial.boxes, live.tolist()) < SAME_BOX)
        seen: dict[bytes, int] = {}
        kept = ~narrow
        for k in np.flatnonzero(narrow).tolist():
            twin = seen.setdefault(grid[:, k].tobytes(), k)
            kept[k] = twin == k or ia.width(np.minimum(boxes[..., k], boxes[..., twin])).min() < 0
        return kept

    def _extend(
        self, number: int, boxes: Intervals, proven: Mask
    ) -> Iterator[tuple[Intervals, Mask]]:
        """The boxes with each root of a step, and which of them are still proven."""
        figures, step = self._figures, self._steps[number]
        defined = figures.prepare(step, boxes)
        self._may_miss_roots |= not defined.all()
        boxes, proven = boxes[:, :, defined], proven[defined]
        if step.fit:
            figures.fit(step.fit, boxes)
        if is_explicit(step) or not len(proven):
            yield boxes, proven
            return
        if number not in self._stages:
            self._stages[number] = IntervalStage(
                figures, number, self._strategy, self._signs[number]
            )
        for roots in self._stages[number].roots(boxes, self._stop):
            if not roots.proven.all():
                self._unproven.add(number)
            self.closest = min(self.closest, roots.least_gap(step.unknowns, figures.grains))
            yield roots.boxes, proven[roots.owners] & roots.proven
        self._may_miss_roots |= not roots.complete

    def _judged(self, number: int, boxes: Intervals, proven: Mask) -> _Partial:
        """The boxes that may pass a step's tests. One that has grown too wide becomes a point."""
        figures, step = self._figures, self._steps[number]
        figures.tighten(number, boxes, proven)
        written = step.writes()
        wide = figures.widths(boxes, written) > WIDEST_BOX
        if self._midpoint:
            boxes[:, written] = with_rounding(ia.middle(boxes[:, written]))
        possible, passed = figures.test(step.tests, boxes)
        wide &= possible
        if wide.any():
            self._may_miss_roots = True
            so_far = [i for each in self._steps[: number + 1] for i in each.writes()]
            points = np.s_[:, np.array(so_far)[:, None], np.flatnonzero(wide)]
            boxes[points] = with_rounding(ia.middle(boxes[points]))
        return _Partial(number + 1, 0, boxes, proven & passed & ~wide).only(possible)

    def _prune_waiting(self, number: int, failed: Intervals, stack: _Stack) -> None:
        """Remove the waiting boxes that would bring this step the inputs that it has failed on."""
        step, stage = self._steps[number], self._stages.get(number)
        rows = sorted({*step.reads(), *(stage.block.registers if stage else ())})
        sides = self._sides[number]
        rows = [row for row in rows if row not in sides]
        # Inputs are dead only if they have failed with every choice of the step's own sides.
        tried: dict[bytes, set[bytes]] = {}
        for key, choice in zip(_keys(failed, rows), _keys(failed, sides)):
            tried.setdefault(key, set()).add(choice)
        dead = {key for key, choices in tried.items() if len(choices) == 2 ** len(sides)}
        if not dead:
            return
        for i, partial in enumerate(stack):
            if isinstance(partial, _Partial):
                alive = [key not in dead for key in _keys(partial.boxes, rows)]
                stack[i] = partial.only(np.array(alive, bool))


def _lifetimes(construction: Construction) -> tuple[Indices, Indices]:
    """For each register, the step that writes it and the last that reads it. Objects last."""
    end = len(construction.steps)
    written = np.full(len(construction.values), end)
    last_read = np.full(len(construction.values), -1)
    for number, step in enumerate(construction.steps):
        written[[*step.writes(), *step.signs]] = number
        last_read[step.reads()] = number
    last_read[[i for output in construction.outputs.values() for i in output.registers]] = end
    return written, last_read


def _keys(boxes: Intervals, rows: Sequence[int]) -> list[bytes]:
    return [box.tobytes() for box in boxes[:, list(rows)].transpose(2, 0, 1)]


def enclose(
    construction: Construction,
    registers: Sequence[float],
    literals: Literals,
    *,
    strategy: str = "propagate",
    midpoint: bool = False,
    stop: Callable[[], bool] = lambda: False,
) -> Enclosure:
    """Every solution, from registers as `Program.start` gives them, until `stop()` is true.

    `midpoint` hands points on between steps in place of intervals, and so proves nothing.
    """
    if strategy not in STRATEGIES:
        mend = f"the strategies are {', '.join(STRATEGIES)}"
        raise InputError(Complaint(f"there is no strategy {strategy}", mend))
    if midpoint and strategy == "global":
        message = "the global strategy never fixes a block's result, so it has no midpoint to take"
        raise InputError(Complaint(message, "use the strategy block or propagate"))
    return Enclosure(IntervalFigures(construction, registers, literals), strategy, midpoint, stop)
