"""Make a block as small as it gets: split it, and substitute its chains of linear relations."""

from __future__ import annotations

from gcsplan.model.residuals import same
from gcsplan.model.system import Equation, Role
from gcsplan.planner.steps.blocks import Block, block_size, has_formula, is_linear, split
from gcsplan.planner.steps.substitution import substitute
from gcsplan.planner.workspace import Workspace

# Each substitution may trace a new formula.
_MOST_TO_SUBSTITUTE = 400
_LONGEST_RELATION = 8


def refine(work: Workspace, block: Block, chains: bool) -> list[Block]:
    """`split`; with `chains`, linear relations are substituted into what stays large or hard."""
    pieces = split(work, block)
    return [each for piece in pieces for each in _unchained(work, piece)] if chains else pieces


def _unchained(work: Workspace, block: Block) -> list[Block]:
    def merit(blocks: list[Block]) -> tuple[bool, int]:
        return not all(map(has_formula, blocks)), max(block_size(work, each) for each in blocks)

    best = [block]
    count = len(block[0])
    if count == 1 or count > _MOST_TO_SUBSTITUTE or (count <= work.space and has_formula(block)):
        return best
    if not any(_is_short_and_linear(equation, block[0]) for equation in block[1]):
        return best
    # A coefficient that varies can pass through zero, so it is divided by only at need.
    for steep in (False, True):
        rest, taken = substitute(work, block, _is_short_and_linear, steep)
        blocks = split(work, rest) + [([i], [equation]) for i, equation in taken]
        if taken and merit(blocks) < merit(best):
            best = blocks
        if merit(best) <= (False, 3):
            break
    return best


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
