"""Make a block as small as it gets: split it, substitute, cancel, and find spans first."""

from __future__ import annotations

from collections.abc import Iterator

from gcsplan.model.residuals import same
from gcsplan.model.system import Equation, Role
from gcsplan.planner.steps.blocks import (
    FEW_UNKNOWNS,
    Block,
    block_size,
    has_formula,
    is_linear,
    split,
)
from gcsplan.planner.steps.cancellation import cancelled
from gcsplan.planner.steps.conditioning import adds_singularity
from gcsplan.planner.steps.directions import eliminate_direction
from gcsplan.planner.steps.spans import find_span_first
from gcsplan.planner.steps.substitution import substitute
from gcsplan.planner.workspace import Workspace

# Each substitution may trace a new formula.
_MOST_TO_SUBSTITUTE = 400
# A linear relation among more unknowns is not substituted.
_LONGEST_RELATION = 8
# Cancelling compares every two equations.
_MOST_TO_CANCEL = 30


def refine(work: Workspace, block: Block, thorough: bool) -> list[Block]:
    """A block's smallest pieces, in solving order.

    If `thorough`, what stays large or has no formula is restated until it splits.
    """
    pieces = split(block)
    return [each for piece in pieces for each in _restated(work, piece)] if thorough else pieces


def _difficulty(work: Workspace, blocks: list[Block]) -> tuple[bool, int]:
    """A key that is less for better blocks: whether any lacks a formula, then the largest size."""
    return not all(map(has_formula, blocks)), max([block_size(work, each) for each in blocks])


def _restated(work: Workspace, block: Block) -> list[Block]:
    best = [block]
    count = len(block[0])
    if count == 1 or count > _MOST_TO_SUBSTITUTE or (count <= work.space and has_formula(block)):
        return best
    least = _difficulty(work, best)
    for blocks in _restatements(work, block):
        if (difficulty := _difficulty(work, blocks)) < least and not adds_singularity(
            work, block, blocks
        ):
            best, least = blocks, difficulty
        if least <= (False, FEW_UNKNOWNS):
            break
    return best


def _restatements(work: Workspace, block: Block) -> Iterator[list[Block]]:
    """Equivalent lists of blocks, the safest first.

    A coefficient that varies can pass through zero, so it is divided by only at need.
    """
    has_linear = any([_is_short_and_linear(equation, block[0]) for equation in block[1]])
    yield _reduced(work, block, has_linear, steep=False)
    if len(block[0]) <= _MOST_TO_CANCEL and (pieces := eliminate_direction(work, block)):
        yield [each for piece in pieces for each in _restated(work, piece)]
    if len(block[0]) <= _MOST_TO_CANCEL and (pieces := find_span_first(work, block)):
        blocks = [each for piece in pieces for each in _restated(work, piece)]
        # A numeric block is started from the sketch, which knows nothing of spans.
        if all(map(has_formula, blocks)):
            yield blocks
    if has_linear:
        yield _reduced(work, block, has_linear, steep=True)


def _reduced(work: Workspace, block: Block, has_linear: bool, steep: bool) -> list[Block]:
    """A block's pieces, with linear relations substituted and then equal terms cancelled."""
    taken: list[Block] = []
    if has_linear:
        block, taken = substitute(work, block, _is_short_and_linear, steep)
    blocks = []
    for piece in split(block):
        is_worth_it = len(piece[0]) <= _MOST_TO_CANCEL and not has_formula(piece)
        parts = split(cancelled(work, piece)) if is_worth_it else [piece]
        if len(parts) > 1:
            parts = [each for part in parts for each in _restated(work, part)]
        is_better = len(parts) > 1 and _difficulty(work, parts) < _difficulty(work, [piece])
        blocks += parts if is_better else [piece]
    return blocks + taken


def _is_short_and_linear(equation: Equation, unknowns: list[int]) -> bool:
    own = [register for register in dict.fromkeys(equation.slots) if register in unknowns]
    return 0 < len(own) <= _LONGEST_RELATION and is_linear(equation, own)


def unsplit(block: Block) -> list[Block]:
    """A block as it stands, after the coordinates that it merely reads from the sketch."""
    unknowns, equations = block
    own = set(unknowns)
    read = {e.slots[0]: e for e in equations if e.role >= Role.FRAME and e.residual is same}
    read = {register: equation for register, equation in read.items() if register in own}
    taken = set(read.values())
    rest = [i for i in unknowns if i not in read], [e for e in equations if e not in taken]
    return [([i], [equation]) for i, equation in read.items()] + ([rest] if rest[0] else [])
